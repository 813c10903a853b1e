"""The timing of one unit."""

from dataclasses import dataclass

from ..reading.planner import Tariff

LONGEST_FRAME = 256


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
