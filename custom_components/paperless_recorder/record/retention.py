"""How long an instrument's values are kept, and what a lower `keep_days` deletes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..const import SECONDS_PER_DAY


class KeptBlock(NamedTuple):
    """A block's time on the wall clock, and for how long it has been kept."""

    start: float
    until: float
    kept_seconds: float


@dataclass(frozen=True)
class Retention:
    """An instrument's `keep_days`, and the blocks that the record has of it."""

    keep_days: int
    blocks: Sequence[KeptBlock]

    def expiring(self, keep_days: int) -> tuple[float, float] | None:
        """Return how many seconds of values `keep_days` would delete, and their end."""
        expired = [
            b for b in self.blocks if b.kept_seconds >= keep_days * SECONDS_PER_DAY
        ]
        if not expired:
            return None
        return sum(b.until - b.start for b in expired), expired[-1].until
