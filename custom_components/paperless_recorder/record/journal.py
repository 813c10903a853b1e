"""The entries of the record's journal, and their kinds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ACKNOWLEDGED = "acknowledged"
ALARM = "alarm"
CALIBRATION = "calibration"
INACTIVE = "inactive"
RANGE = "range"
REPLACED = "replaced"
SETTING = "setting"
SUSPENSION = "suspension"

SUSPENDING = (SUSPENSION, INACTIVE, CALIBRATION)
"""The kinds that list all channels which are suspended for one sort of reason."""
RULES = (RANGE, *SUSPENDING)
"""The kinds that say how values are judged. Such an entry holds until the next one."""


@dataclass(frozen=True)
class JournalEntry:
    """One line of the journal."""

    time: float
    kind: str
    point: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    """A rule has what it lays down under the name of its kind."""
    damaged: bool = False
    """Whether the details are lost. Without a point, it may have concerned any."""

    @property
    def subject(self) -> tuple[str, str | None]:
        """Return what a later rule must share with this one to replace it."""
        return self.kind, self.point
