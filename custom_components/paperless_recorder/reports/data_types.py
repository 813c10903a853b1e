"""The periods and entities that reports and trends read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Period:
    """The time from `start` up to `end`, both in seconds since the epoch."""

    start: float
    end: float

    @property
    def seconds(self) -> float:
        """Return the period's length in seconds."""
        return self.end - self.start


@dataclass(frozen=True, kw_only=True)
class SourceEntity:
    """An entity whose history goes into a report or a trend."""

    entity_id: str
    name: str
    unit: str | None = None
    state_class: str | None = None
    device_class: str | None = None
    computed: bool = False
    """Whether the channel is a computed one, whose degrees may be a difference."""
    recorded: tuple[str, str] | None = None
    """The instrument's ID and the point's key, if our record has the entity."""
    native_unit: str | None = None
    """The unit that the user has named for the instrument's numbers."""
    in_history: bool = True
    collective: bool = False
    """Whether the entity is a collective alarm, which is on when other alarms are."""
    latched: bool = False
    disabled: bool = False

    @property
    def is_counter(self) -> bool:
        """Whether the entity is a counter, of which the growth is reported."""
        return self.state_class in ("total", "total_increasing")


@dataclass(frozen=True, slots=True)
class HourlyStatistics:
    """One hour of Home Assistant's long-term statistics.

    For a counter, `low`, `mean` and `high` all are its last reading.
    """

    start: float
    low: float
    mean: float
    high: float
    growth: float
    unit: str | None = None
