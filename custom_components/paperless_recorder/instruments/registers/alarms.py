"""What an instrument's alarm means beyond being on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from .formats import Value


class Level(StrEnum):
    """How serious an alarm is."""

    WARNING = "warning"
    ALARM = "alarm"


class Side(StrEnum):
    """Whether an alarm is about a value that is too low or too high."""

    LOW = "low"
    HIGH = "high"


@dataclass(frozen=True, slots=True)
class AlarmDetail:
    """What an alarm point that is on means."""

    level: Level = Level.ALARM
    side: Side | None = None
    graded: bool = False
    """Whether the point itself tells a warning from an alarm."""
    text: str | None = None
    """The operator's own message, as typed on the instrument."""


@dataclass(frozen=True, slots=True)
class DerivedDetail:
    """An alarm's detail that follows other points, any of which may be missing."""

    needs: tuple[str, ...]
    derive: Callable[[Mapping[str, Value]], AlarmDetail]
    texts: Mapping[str, str] = field(default_factory=dict)
    """The key of each message, with that of the setting which switches it on."""
