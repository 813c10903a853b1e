"""The writes that wait in memory for the record's next commit."""

from dataclasses import dataclass, field

from .journal import JournalEntry
from .recording import Chunk, gap_marker
from .segment import NOT_WRITTEN


@dataclass
class PendingWrites:
    """One instrument's polls and journal entries that are not committed yet."""

    keep_days: int | None = None
    polls: list[Chunk | JournalEntry] = field(default_factory=list)
    """The chunks, with each rule at the place between them where it took effect."""
    entries: list[JournalEntry] = field(default_factory=list)
    """Other journal entries. A rule among these takes effect at its time."""
    formerly: list[str] = field(default_factory=list)
    """The instrument's former names since the last commit, the latest first."""

    def follow(self, earlier: PendingWrites) -> None:
        """Put the writes of an earlier, failed commit in front of these."""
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
        """Drop the oldest chunks and entries beyond the limits, and return if any."""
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
