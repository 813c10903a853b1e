"""Find out how many words a unit or its gateway accepts in one request."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from ..protocol import MAX_READ, MAX_WRITE

# No number, clock or group of settings that needs a single request is longer.
MIN_REQUEST_WORDS = 10
# A write request is this many words longer than the reply to a read of the same
# registers.
WRITE_OVERHEAD_WORDS = 2

type Trial = Callable[[range], Awaitable[bool]]


@dataclass
class SizeLimits:
    """The most words in one read and one write, as a unit or its gateway limits it."""

    read: int = MAX_READ
    write: int = MAX_WRITE
    served: int = MIN_REQUEST_WORDS
    """The longest read known to work. Size is not blamed if such a read fails."""
    too_long: range | None = None
    """The registers of a read that is one word over the limit, to retest it with."""

    def limit_reads(self, words: int, shown_by: range) -> None:
        """Limit reads to `words`, and also writes, which likely share the buffer."""
        self.read = self.served = words
        self.too_long = shown_by[: words + 1]
        self.write = min(
            self.write, max(MIN_REQUEST_WORDS, words - WRITE_OVERHEAD_WORDS)
        )

    def lift(self) -> None:
        """Reset the limits. A limit that still applies will be learned again."""
        self.read, self.write, self.too_long = MAX_READ, MAX_WRITE, None


async def longest_read(span: range, quick: Trial, sure: Trial) -> int | None:
    """Return the longest read that works, or None if `span` did not fail for its size.

    Time-outs are slow, so the bisection uses the `quick` trial, which one lost reply
    can mislead. The `sure` trial confirms the result.
    """
    good = MIN_REQUEST_WORDS
    if len(span) <= good or not await quick(span[:good]):
        return None
    while good < (bad := len(span)):
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if await quick(span[:middle]) else (good, middle)
        if not await sure(span[:bad]):
            # If a shorter read of the last word fails too, that address is the cause
            # and not the size.
            return good if await sure(span[1:bad]) else None
        good = bad
    return None
