"""The timing of one unit, and what a read of it costs."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..protocol import MAX_FRAME_CHARACTERS, READ_OVERHEAD_CHARACTERS

RESPONSE_SECONDS = 0.020


@dataclass(frozen=True)
class ReadCost:
    """What a read costs, in seconds."""

    per_request: float
    per_word: float

    @classmethod
    def serial(cls, character_time: float, pause: float) -> ReadCost:
        """Return the cost on an RS-485 line."""
        overhead = READ_OVERHEAD_CHARACTERS * character_time + RESPONSE_SECONDS + pause
        return cls(overhead, 2 * character_time)

    def of(self, reads: Iterable[range]) -> float:
        """Return the cost of these reads."""
        return sum(self.per_request + self.per_word * len(read) for read in reads)


# Words cost next to nothing: they only decide between plans of equal length.
NETWORK = ReadCost(per_request=1e-3, per_word=1e-8)


@dataclass(frozen=True, kw_only=True)
class Wire:
    """How a unit is reached."""

    timeout: float
    read_cost: ReadCost
    pause: float = 0
    character_time: float = 0
    rtu: bool = False
    max_words: int | None = None
    """The user's limit for a request, in place of what is learned."""
    networked: bool = False
    own_port: bool = False
    """Whether the peer is JUMO's own Ethernet port, and no gateway."""

    @property
    def through_gateway(self) -> bool:
        """Whether a Modbus TCP gateway puts the requests on the line."""
        return not (self.rtu or self.own_port)

    @classmethod
    def of_own_port(cls, timeout: float) -> Wire:
        """Return the timing of JUMO's own Ethernet port."""
        return cls(timeout=timeout, read_cost=NETWORK, networked=True, own_port=True)

    @classmethod
    def of_serial_line(
        cls,
        timeout: float,
        character_time: float,
        pause: float,
        *,
        rtu: bool,
        networked: bool,
    ) -> Wire:
        """Return the timing of an RS-485 line, behind a gateway or not."""
        pause = max(pause, 3.5 * character_time)
        return cls(
            timeout=timeout + MAX_FRAME_CHARACTERS * character_time,
            read_cost=ReadCost.serial(character_time, pause) if rtu else NETWORK,
            pause=pause,
            character_time=character_time,
            rtu=rtu,
            networked=networked,
        )
