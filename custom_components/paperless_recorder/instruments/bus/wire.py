"""The time-out and pause for one unit's requests, and the time that a read takes."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..protocol import MAX_FRAME_CHARACTERS, READ_OVERHEAD_CHARACTERS

RESPONSE_SECONDS = 0.020


@dataclass(frozen=True)
class ReadCost:
    """The line time that a read takes, in seconds for each request and each word."""

    per_request: float
    per_word: float

    @classmethod
    def serial(cls, character_time: float, pause: float) -> ReadCost:
        """Return the cost of reads on an RS-485 line."""
        overhead = READ_OVERHEAD_CHARACTERS * character_time + RESPONSE_SECONDS + pause
        return cls(overhead, 2 * character_time)

    def of(self, reads: Iterable[range]) -> float:
        """Return the total seconds that these reads take."""
        return sum(self.per_request + self.per_word * len(read) for read in reads)


# On a network, words cost almost nothing: they only decide between plans with the same
# number of requests.
NETWORK = ReadCost(per_request=1e-3, per_word=1e-8)


@dataclass(frozen=True, kw_only=True)
class Wire:
    """The transport and timing by which a unit is reached. Times are in seconds."""

    timeout: float
    read_cost: ReadCost
    pause: float = 0
    character_time: float = 0
    rtu: bool = False
    max_words: int | None = None
    """The user's limit on the words in a request, which replaces the learned limit."""
    networked: bool = False
    own_port: bool = False
    """Whether the peer is a JUMO instrument's own Ethernet port, not a gateway."""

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
