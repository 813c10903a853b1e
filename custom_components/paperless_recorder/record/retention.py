"""For how long an instrument's values are kept, and what fewer days would delete."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

DAY = 86400


class KeptBlock(NamedTuple):
    """A block's time on the wall clock, and for how long it has been kept."""

    start: float
    until: float
    kept_seconds: float


@dataclass(frozen=True)
class Retention:
    """The days that the record keeps of one instrument, and the blocks that it has."""

    keep_days: int
    blocks: Sequence[KeptBlock]

    def expiring(self, keep_days: int) -> tuple[float, float] | None:
        """Return how many seconds of values these days would delete, and up to when."""
        expired = [b for b in self.blocks if b.kept_seconds >= keep_days * DAY]
        if not expired:
            return None
        return sum(b.until - b.start for b in expired), expired[-1].until
