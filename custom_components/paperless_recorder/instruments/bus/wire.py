"""The timing of one unit, and what a read of it costs."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..protocol import FRAME_CHARACTERS

RESPONSE_TIME = 0.020


@dataclass(frozen=True)
class Tariff:
    """What a read costs, in seconds."""

    per_request: float
    per_word: float

    @classmethod
    def serial(cls, character_time: float, pause: float) -> Tariff:
        """Return the cost on an RS-485 line."""
        overhead = FRAME_CHARACTERS * character_time + RESPONSE_TIME + pause
        return cls(overhead, 2 * character_time)

    def of(self, reads: Iterable[range]) -> float:
        """Return the cost of these reads."""
        return sum(self.per_request + self.per_word * len(read) for read in reads)


# Words cost next to nothing: they only decide between plans of equal length.
NETWORK = Tariff(per_request=1e-3, per_word=1e-8)


@dataclass(frozen=True, kw_only=True)
class Wire:
    """How a unit is reached."""

    timeout: float
    tariff: Tariff
    pause: float = 0
    character_time: float = 0
    rtu: bool = False
    max_words: int | None = None
    """The user's limit for a request, in place of what is learned."""
    networked: bool = False
    own_port: bool = False
    """Whether the peer is JUMO's own Ethernet port, and no gateway."""
