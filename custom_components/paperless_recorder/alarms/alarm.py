"""One occurrence of an alarm, as the alarm manager and the journal keep it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypedDict

from ..common.presentation import NameKey
from ..instruments import Level, Side


class Facts(TypedDict, total=False):
    """What was known when an alarm changed. Its message is made from this.

    The journal keeps facts and no words, so that a change of language applies to it
    too.
    """

    name: str | NameKey
    """The name that the user gave the point, or else its translation key."""
    channel: str | NameKey
    stem: NameKey
    """The part of the point's name that only repeats its channel's."""
    value: float | None
    unit: str | None
    error: str
    limit: float
    since: float
    """When the value left its range. Without this, the message names no side."""
    text: str
    """The operator's own text for the condition."""
    start_unseen: bool


class Sending(TypedDict):
    """When an alarm was first sent to one recipient, and when that first failed."""

    recipient: str
    sent_at: float | None
    failed_at: float | None
    error: str | None


@dataclass(eq=False, kw_only=True)
class Alarm:
    """One occurrence of an alarm or of a probe failure, from start to end."""

    number: int
    point: str
    start: float
    end: float | None = None
    channel: str | None = None
    """The key of the channel that the alarm concerns, if any."""
    level: Level = Level.ALARM
    side: Side | None = None
    facts: Facts = field(default_factory=Facts)
    found_on: bool = False
    """Whether the alarm came on while its point was not being read."""
    suppressed: bool = False
    """Whether the alarm only repeats another one, as a collective alarm does."""
    muted: bool = False
    """Whether nobody was notified, because its point chatters."""
    unannounced: bool = False
    """Whether no trigger has fired for the alarm yet."""
    notifications: dict[str, Sending] = field(default_factory=dict)
    """When the alarm was sent to each recipient, by the recipient's ID."""
    acknowledged_by: str | None = None
    acknowledged_at: float | None = None
    note: str | None = None
    summary: str = ""
    """The finished words of an alarm that 1.2.0 raised, which has no facts."""
    times: int = 1
    """How many occurrences 1.2.0 has merged into this alarm."""

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Return the alarm of a journal entry, or of the alarm manager's storage."""
        fields = dict(stored)
        fields.setdefault("suppressed", fields.pop("accompanies", False))
        fields["level"] = Level(fields.get("level", Level.ALARM))
        fields["side"] = Side(side) if (side := fields.get("side")) else None
        return cls(**fields)

    def as_stored(self) -> dict[str, Any]:
        """Return the alarm for storage, without the fields that are empty."""
        fields = {name: value for name, value in vars(self).items() if value}
        fields["number"], fields["start"] = self.number, self.start
        return fields

    @property
    def is_unacknowledged(self) -> bool:
        """Whether the alarm still needs an acknowledgement."""
        return self.acknowledged_at is None and not self.suppressed
