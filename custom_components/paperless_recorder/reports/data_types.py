"""The periods and entities that reports and trends read."""

from dataclasses import dataclass

SECONDS_PER_HOUR = 3600
SECONDS_PER_DAY = 24 * SECONDS_PER_HOUR


@dataclass(frozen=True)
class Period:
    """From `start` up to `end`, in seconds since the epoch."""

    start: float
    end: float

    @property
    def seconds(self) -> float:
        """Return its length."""
        return self.end - self.start


@dataclass(frozen=True, kw_only=True)
class SourceEntity:
    """An entity whose past is read."""

    entity_id: str
    name: str
    unit: str | None = None
    state_class: str | None = None
    device_class: str | None = None
    computed: bool = False
    """Whether it is a channel that may well hold a difference."""
    recorded: tuple[str, str] | None = None
    """The instrument and the point under which our own record has it."""
    native_unit: str | None = None
    """The unit that the user has named for the instrument's numbers."""
    in_history: bool = True
    collective: bool = False
    """Whether it is an alarm that sums up others."""
    latched: bool = False
    disabled: bool = False

    @property
    def is_counter(self) -> bool:
        """Whether it adds up."""
        return self.state_class in ("total", "total_increasing")


@dataclass(frozen=True, slots=True)
class HourlyStatistics:
    """One hour of statistics. A counter has its last reading for all three values."""

    start: float
    low: float
    mean: float
    high: float
    growth: float
    unit: str | None = None
