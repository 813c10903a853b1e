"""The level, side and message text of an instrument's alarm."""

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
    """The level, side and message text of an alarm point that is on."""

    level: Level = Level.ALARM
    side: Side | None = None
    graded: bool = False
    """Whether the point itself distinguishes a warning from an alarm."""
    text: str | None = None
    """The operator's own message, as typed on the instrument."""


@dataclass(frozen=True, slots=True)
class DerivedDetail:
    """An alarm detail that is computed from other points, which may have no value."""

    needs: tuple[str, ...]
    derive: Callable[[Mapping[str, Value]], AlarmDetail]
    texts: Mapping[str, str] = field(default_factory=dict)
    """Maps each message text's key to the key of the setting that enables it."""
