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
"""The kinds of entry that list all channels suspended for one sort of reason."""
RULES = (RANGE, *SUSPENDING)
"""The kinds of entry that say how values are judged. Each holds until the next."""


@dataclass(frozen=True)
class JournalEntry:
    """One event in an instrument's journal."""

    time: float
    kind: str
    point: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    """For a rule, the range or the suspensions are under the key of its `kind`."""
    damaged: bool = False
    """Whether the details are lost. If `point` is None too, any point may be meant."""

    @property
    def subject(self) -> tuple[str, str | None]:
        """Return the kind and the point. A later rule with the same replaces this."""
        return self.kind, self.point
