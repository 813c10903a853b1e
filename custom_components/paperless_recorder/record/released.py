"""Classes of 1.2.0 whose arguments have changed. Only `moved_modules` uses them."""

from collections.abc import Iterable

from .journal import JournalEntry
from .pending import PendingWrites
from .recording import Chunk


class PendingPieces(PendingWrites):
    """`PendingWrites` as 1.2.0's `Batch` had it, where chunks were called pieces."""

    def __init__(
        self,
        keep_days: int | None = None,
        pieces: Iterable[Chunk] = (),
        entries: Iterable[JournalEntry] = (),
        formerly: Iterable[str] = (),
    ) -> None:
        """Hold one instrument's pending writes, with its chunks as `pieces`."""
        super().__init__(keep_days, list(pieces), list(entries), list(formerly))
        self.pieces = self.polls
