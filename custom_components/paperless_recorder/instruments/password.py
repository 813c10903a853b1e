"""The interface password of the LOGOSCREEN 500 series."""

import asyncio
import time

from .errors import NoAnswerError, PasswordError, RefusedError
from .line import Priority
from .model import Identity
from .station import Station

PASSWORD_ADDRESS = 0x7007
LOCK_FLAG_ADDRESS = 0x7008

# Both are 10 s in the manuals. The margins cover the time on the wire.
RELOCKS_AFTER = 7.0
BLOCK_TIME = 10.5


async def is_locked(station: Station, identity: Identity, priority: Priority) -> bool:
    """Ask the instrument whether it wants its password."""
    address = LOCK_FLAG_ADDRESS + identity.offset
    span = range(address, address + 1)
    return bool((await station.read(span, identity.family.anchor, priority))[0])


async def unlock(station: Station, identity: Identity, password: int | None) -> None:
    """Send the password to a locked instrument, after any block has ended."""
    if password is None:
        raise PasswordError
    blocked_until = station.line.password_blocked_until

    def compose() -> list[int]:
        station.line.carried_password = True
        station.line.password_sent[station.unit_id] = time.monotonic()
        return [password]

    # Only a try that got no answer is repeated.
    for _ in range(2):
        if (wait := blocked_until.get(station.unit_id, 0) - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        try:
            answered = await station.write(
                PASSWORD_ADDRESS + identity.offset,
                compose,
                identity.family.anchor,
            )
        except RefusedError:
            answered = True
        # Blocked until proven otherwise, even if the next read fails.
        blocked_until[station.unit_id] = time.monotonic() + BLOCK_TIME
        if not await is_locked(station, identity, Priority.WRITE):
            del blocked_until[station.unit_id]
            return
        if answered:
            raise PasswordError
    raise NoAnswerError
