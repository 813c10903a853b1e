"""What waits in memory for the record's next commit."""

from dataclasses import dataclass, field

from .journal import JournalEntry
from .recording import Chunk, gap_marker
from .segment import NOT_WRITTEN


@dataclass
class PendingWrites:
    """What is yet to be written about one instrument."""

    keep_days: int | None = None
    polls: list[Chunk | JournalEntry] = field(default_factory=list)
    """Chunks, and between them each rule where it took effect."""
    entries: list[JournalEntry] = field(default_factory=list)
    """Other journal entries. A rule among these takes effect at its time."""
    formerly: list[str] = field(default_factory=list)
    """The names that it had since the last commit, the latest first."""

    def follow(self, earlier: PendingWrites) -> None:
        """Take on what could not be written before."""
        if self.keep_days is None:
            self.keep_days = earlier.keep_days
        self.polls[:0], self.entries[:0] = earlier.polls, earlier.entries
        self.formerly += earlier.formerly

    @property
    def since(self) -> float | None:
        """Return the time of the oldest value or entry that waits."""
        starts = (each["start"] / 1000 for each in self.polls if isinstance(each, dict))
        return min((*starts, *(each.time for each in self.entries)), default=None)

    def drop_oldest(self, max_chunks: int, max_entries: int) -> bool:
        """Keep within these bounds, and return whether that has cost anything."""
        too_many_entries = len(self.entries) > max_entries
        del self.entries[:-max_entries]
        chunks = [each for each in self.polls if isinstance(each, dict)]
        if old := [each for each in chunks if each["ended"] != NOT_WRITTEN][
            :-max_chunks
        ]:
            end = next(at for at, each in enumerate(self.polls) if each is old[-1]) + 1
            rules = [e for e in self.polls[:end] if isinstance(e, JournalEntry)]
            self.polls[:end] = [gap_marker(chunks[0]["start"], NOT_WRITTEN), *rules]
        return too_many_entries or bool(old)
