"""Unlock an instrument of the LOGOSCREEN 500 series with its interface password."""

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

# The manuals give 10 s for both: the idle time until the instrument locks again, and
# the block after a wrong password. The margins cover transmission time.
RELOCK_SECONDS = 7.0
BLOCK_SECONDS = 10.5


async def is_locked(station: Station, identity: Identity, priority: Priority) -> bool:
    """Return whether a password is required. Another device can seem locked too."""
    address = LOCK_FLAG_ADDRESS + identity.offset
    span = range(address, address + 1)
    try:
        return bool((await station.read(span, identity.family.anchor, priority))[0])
    except RefusedError as error:
        if error.code != AQUA_LOCKED:
            raise
        return True


async def _is_open(station: Station, identity: Identity) -> bool:
    """Return whether the instrument is unlocked.

    A read of measurements decides first, since the lock flag may only mean that a
    password is set.
    """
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
    """Send the password to a locked instrument that was just recognized.

    `confirm` must raise if another device has replaced the instrument since.
    """
    if password is None:
        raise PasswordError
    blocked_until = station.line.password_blocked_until
    offsets = (0, 1) if identity.hiding is Hiding.EVERYTHING else (identity.offset,)
    answered = False
    # The first try can get lost, or fall into a block that another master's wrong
    # password started.
    for _ in range(2):
        if station.unit_id in blocked_until:
            await asyncio.sleep(blocked_until[station.unit_id] - time.monotonic())
            await confirm()
        for offset in offsets:
            answered = await _send(station, identity, offset, password)
            # Assume that the unit is blocked until it proves open, in case the next
            # read fails.
            blocked_until[station.unit_id] = time.monotonic() + BLOCK_SECONDS
            if await _is_open(station, identity):
                del blocked_until[station.unit_id]
                return
    await confirm()
    raise PasswordError if answered else NoAnswerError
