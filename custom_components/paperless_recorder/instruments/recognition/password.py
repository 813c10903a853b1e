"""The interface password of the LOGOSCREEN 500 series."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
import time

from ..bus.line import Priority
from ..bus.station import Station
from ..errors import NoAnswerError, PasswordError, RefusedError, UnexpectedError
from ..models.logoscreen_500 import (
    AQUA_LOCKED,
    DATA,
    LOCK_FLAG_ADDRESS,
    PASSWORD_ADDRESS,
)
from ..registers.model import Hiding, Identity

# Both are 10 s in the manuals. The margins cover the time on the wire.
RELOCK_SECONDS = 7.0
BLOCK_SECONDS = 10.5


async def is_locked(station: Station, identity: Identity, priority: Priority) -> bool:
    """Ask whether a password is wanted. A stranger can seem to say so too."""
    address = LOCK_FLAG_ADDRESS + identity.offset
    span = range(address, address + 1)
    try:
        return bool((await station.read(span, identity.family.anchor, priority))[0])
    except RefusedError as error:
        if error.code != AQUA_LOCKED:
            raise
        return True


async def _is_open(station: Station, identity: Identity) -> bool:
    """Judge by the data first, since the flag may only say that a password is set."""
    try:
        await station.read(DATA, identity.family.anchor, Priority.WRITE)
    except RefusedError:
        with suppress(RefusedError):
            return not await is_locked(station, identity, Priority.WRITE)
        return False
    return True


async def _send(station: Station, identity: Identity, offset: int, word: int) -> bool:
    """Send the password, and return whether any answer came."""

    def compose() -> list[int]:
        station.line.carried_password = True
        station.line.password_sent[station.unit_id] = time.monotonic()
        return [word]

    try:
        missed = await station.write(
            PASSWORD_ADDRESS + offset, compose, identity.family.anchor
        )
    except RefusedError:
        return True
    if isinstance(missed, UnexpectedError):
        raise missed
    return not missed


async def unlock(
    station: Station,
    identity: Identity,
    password: int | None,
    confirm: Callable[[], Awaitable[None]],
) -> None:
    """Send the password to an instrument that was just recognized, and is locked.

    `confirm` raises if another device has taken its place since.
    """
    if password is None:
        raise PasswordError
    blocked_until = station.line.password_blocked_until
    offsets = (0, 1) if identity.hiding is Hiding.EVERYTHING else (identity.offset,)
    answered = False
    # The first try can get lost, or fall into a block that another master began.
    for _ in range(2):
        if station.unit_id in blocked_until:
            await asyncio.sleep(blocked_until[station.unit_id] - time.monotonic())
            await confirm()
        for offset in offsets:
            answered = await _send(station, identity, offset, password)
            # Blocked until proven otherwise, even if the next read fails.
            blocked_until[station.unit_id] = time.monotonic() + BLOCK_SECONDS
            if await _is_open(station, identity):
                del blocked_until[station.unit_id]
                return
    await confirm()
    raise PasswordError if answered else NoAnswerError
