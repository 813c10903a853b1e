"""Released classes whose arguments have changed. Only `moved_modules` names them."""

from collections.abc import Iterable

from .journal import JournalEntry
from .pending import PendingWrites
from .recording import Chunk


class PendingPieces(PendingWrites):
    """`PendingWrites` as 1.2.0 had it, where chunks were called pieces."""

    def __init__(
        self,
        keep_days: int | None = None,
        pieces: Iterable[Chunk] = (),
        entries: Iterable[JournalEntry] = (),
        formerly: Iterable[str] = (),
    ) -> None:
        """Take what is yet to be written about one instrument."""
        super().__init__(keep_days, list(pieces), list(entries), list(formerly))
        self.pieces = self.polls
