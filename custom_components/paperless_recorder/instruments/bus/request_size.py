"""Find out how many words a gateway lets through in one request."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from ..protocol import MAX_READ, MAX_WRITE

# No number, clock or group of settings that must stay together is longer.
SHORTEST = 10
# A write's frame is this many words longer than the reply to a read of the same.
WRITE_OVERHEAD_WORDS = 2

type Trial = Callable[[range], Awaitable[bool]]


@dataclass
class SizeLimits:
    """What is known of one unit's limits, be they its own or its gateway's."""

    read: int = MAX_READ
    write: int = MAX_WRITE
    served: int = SHORTEST
    """A read up to this long that fails is taken to have another cause."""
    too_long: range | None = None
    """A read that has shown the limit."""

    def limit_reads(self, words: int, shown_by: range) -> None:
        """Note the longest read. The same buffer is likely to hold the writes."""
        self.read = self.served = words
        self.too_long = shown_by[: words + 1]
        self.write = min(self.write, max(SHORTEST, words - WRITE_OVERHEAD_WORDS))

    def lift(self) -> None:
        """Forget the limits. One that still holds is learned again."""
        self.read, self.write, self.too_long = MAX_READ, MAX_WRITE, None


async def longest_read(span: range, quick: Trial, sure: Trial) -> int | None:
    """Return the longest read that passes, if its length is why this one failed.

    Silence is slow, so the search uses the `quick` trial, which one loss can fool.
    """
    good = SHORTEST
    if len(span) <= good or not await quick(span[:good]):
        return None
    while good < (bad := len(span)):
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if await quick(span[:middle]) else (good, middle)
        if not await sure(span[:bad]):
            # Unless the last word can be read, that word is at fault.
            return good if await sure(span[1:bad]) else None
        good = bad
    return None
