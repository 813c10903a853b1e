"""What a report is to be about."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..alarms.alarm import Alarm
from .wording import Wording

HOUR = 3600
# Those of a spreadsheet.
MOST_TABLE_ROWS = 1_048_576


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
class Source:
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


@dataclass(frozen=True)
class Limits:
    """The action's limits, which stand in for those of the channels' own ranges."""

    low: float | None
    high: float | None

    @property
    def given(self) -> list[float]:
        """Return those that are set."""
        return [limit for limit in (self.low, self.high) if limit is not None]


@dataclass(frozen=True, kw_only=True)
class Order:
    """All that a thread needs to make a report, beside the database."""

    title: str
    site: str
    comment: str
    interval: float | None
    instrument: str
    model: str | None
    serial: str | None
    record_name: str
    channels_named: bool
    is_batch: bool
    """Whether a signal has given the period."""
    is_whole: bool
    """False for a batch whose start or end was not seen."""
    period: Period
    limits: Limits
    channels: list[Source]
    alarms: list[Source]
    answers: list[Alarm]
    """The journal's alarms of the period."""
    alarm_entities: list[str]
    """The entities that those alarms are about."""
    limit_values: list[Source]
    batch_lines: list[Source]
    notes: list[str]
    wording: Wording
    letter: bool
    """Whether the paper is Letter, and not A4."""

    def without(self, left_out: Callable[[Source], bool]) -> Order:
        """Return it without some entities. Channels that were named stay."""

        def kept(sources: list[Source]) -> list[Source]:
            return [each for each in sources if not left_out(each)]

        return replace(
            self,
            channels=self.channels if self.channels_named else kept(self.channels),
            alarms=kept(self.alarms),
            limit_values=kept(self.limit_values),
            batch_lines=kept(self.batch_lines),
        )

    @property
    def sources(self) -> list[Source]:
        """Return every entity that goes into the report."""
        return [*self.channels, *self.alarms, *self.limit_values, *self.batch_lines]


@dataclass(frozen=True, slots=True)
class Hour:
    """One hour of statistics. A counter has its last reading for all three values."""

    start: float
    low: float
    mean: float
    high: float
    growth: float
    unit: str | None = None
