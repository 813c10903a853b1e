"""Compare an instrument's register map with its manual."""

from contextlib import suppress
from enum import StrEnum, auto

from ..bus.line import Priority
from ..errors import IgnoredError, RefusedError
from ..protocol import MAX_READ
from ..registers.model import Model
from .session import Session

# Any other exception code is about the instrument's state, not its register map.
ADDRESS_EXCEPTIONS = (1, 2, 3)


class Response(StrEnum):
    """How an instrument responds to a read of one address."""

    DATA = auto()
    EXCEPTION = auto()
    SILENCE = auto()


async def response_at(session: Session, address: int, priority: Priority) -> Response:
    """Read one register, and return how the instrument responds."""
    try:
        await session.read(range(address, address + 1), priority)
    except IgnoredError:
        return Response.SILENCE
    except RefusedError:
        return Response.EXCEPTION
    return Response.DATA


async def _is_missing(session: Session, address: int, priority: Priority) -> bool:
    try:
        await session.read(range(address, address + 1), priority)
    except RefusedError as error:
        return error.code in ADDRESS_EXCEPTIONS
    return False


async def misfits(session: Session, model: Model, priority: Priority) -> list[int]:
    """Return the addresses at which the instrument contradicts the model's map.

    That is where the block of process values ends elsewhere, or where a binary signal
    reads above 1.
    """
    return await session.station.undisputed(lambda: _misfits(session, model, priority))


async def _misfits(session: Session, model: Model, priority: Priority) -> list[int]:
    found = []
    if (last := model.last_address) is not None:
        if await _is_missing(session, last, priority):
            found.append(last)
        elif await response_at(session, last + 1, priority) is Response.DATA:
            found.append(last + 1)
    for start in range(0, len(model.signals), MAX_READ):
        span = model.signals[start : start + MAX_READ]
        with suppress(RefusedError):
            words = await session.read(span, priority)
            found += [at for at, word in zip(span, words, strict=True) if word > 1]
    return sorted(found)
