"""A report request, in parts, so that each step gets only what it needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from .data_types import Period, SourceEntity
from .wording import Wording

MAX_SPREADSHEET_ROWS = 1_048_576


@dataclass(frozen=True)
class Limits:
    """The `low` and `high` of `create_report`, which replace the channels' own."""

    low: float | None
    high: float | None

    @property
    def given(self) -> list[float]:
        """Return the limits that are set."""
        return [limit for limit in (self.low, self.high) if limit is not None]


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The period and the entities that a report loads and analyses."""

    instrument_id: str
    period: Period
    is_batch: bool
    """Whether the period is a batch, which the signal in `during` has marked."""
    is_whole: bool
    """False for a batch whose start or end was not seen."""
    channels: list[SourceEntity]
    channels_named: bool
    """Whether the caller has chosen the channels, so that none may be left out."""
    alarm_signals: list[SourceEntity]
    limit_values: list[SourceEntity]
    batch_lines: list[SourceEntity]
    limits: Limits
    interval: float | None
    """The seconds that a CSV row covers, or None for a row per change."""

    @property
    def sources(self) -> list[SourceEntity]:
        """Return every entity that goes into the report."""
        return [
            *self.channels,
            *self.alarm_signals,
            *self.limit_values,
            *self.batch_lines,
        ]

    def without(self, is_left_out: Callable[[SourceEntity], bool]) -> Self:
        """Return the scope without some entities. Channels that were named stay."""

        def kept(sources: list[SourceEntity]) -> list[SourceEntity]:
            return [each for each in sources if not is_left_out(each)]

        return replace(
            self,
            channels=self.channels if self.channels_named else kept(self.channels),
            alarm_signals=kept(self.alarm_signals),
            limit_values=kept(self.limit_values),
            batch_lines=kept(self.batch_lines),
        )


@dataclass(frozen=True, kw_only=True)
class Cover:
    """What a report's PDF says beside its findings."""

    title: str
    site: str
    instrument: str
    model: str | None
    serial: str | None
    """The serial number of the instrument that serves now."""
    comment: str
    notes: list[str]
    """What a reader must know about the period itself."""
    is_letter: bool
    """Whether the paper is Letter, and not A4."""


@dataclass(frozen=True)
class ReportRequest:
    """A checked call of `create_report`. It has only what the caller may read."""

    scope: Scope
    cover: Cover
    wording: Wording
