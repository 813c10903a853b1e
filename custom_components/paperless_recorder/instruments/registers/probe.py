"""The reads with which a model file recognizes its instrument."""

from collections.abc import Awaitable, Callable

from ..errors import IgnoredError, RefusedError
from ..protocol import Words
from .formats import Clock, ClockReading, Text

PLAUSIBLE_YEARS = range(1970, 2200)


class Probe:
    """Test reads for recognition, which return a refusal as a result, not an error."""

    def __init__(self, read: Callable[[range], Awaitable[Words]]) -> None:
        """Take the function that reads registers."""
        self._read = read
        self.served: set[int] = set()
        """The addresses for which the device has returned data."""

    async def words(self, address: int, count: int) -> Words | None:
        """Return the registers, or None if the device refuses them."""
        span = range(address, address + count)
        try:
            words = await self._read(span)
        except RefusedError:
            return None
        self.served.update(span)
        return words

    async def is_refused(self, address: int, code: int) -> bool:
        """Whether a read of this address is refused with this exception code."""
        try:
            await self._read(range(address, address + 1))
        except RefusedError as error:
            return error.code == code and not isinstance(error, IgnoredError)
        return False

    async def text(self, address: int, count: int) -> str | None:
        """Return the text in these registers, or None if the device refuses them."""
        words = await self.words(address, count)
        return None if words is None else as_text(words)

    async def has(self, address: int) -> bool:
        """Whether the address exists. A refusal counts only if it is repeated."""
        return bool(await self.words(address, 1) or await self.words(address, 1))

    async def has_clock(self, address: int) -> bool:
        """Whether the registers at this address hold a plausible date and time."""
        words = await self.words(address, Clock.size)
        return (
            words is not None
            and words[0] in PLAUSIBLE_YEARS
            and isinstance(Clock().decode(words), ClockReading)
        )


def as_text(words: Words) -> str:
    """Return the text in these words."""
    return Text.of(2 * len(words)).decode(words)


def as_serial(words: Words) -> str | None:
    """Return the serial number in these words, unless it is empty or all zeros."""
    text = as_text(words)
    return text if text.strip("0 ") else None
