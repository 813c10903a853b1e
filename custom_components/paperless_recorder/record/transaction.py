"""Add to the record and delete from it, inside one SQLite transaction."""

from collections.abc import Iterable, Sequence
from itertools import groupby, islice, takewhile
import logging
import math
import sqlite3

from ..const import DEFAULT_KEEP_DAYS, SECONDS_PER_DAY
from .blocks import Block, group, pack
from .encoding import as_json, seal
from .journal import RULES, JournalEntry
from .recording import MILLISECONDS_PER_HOUR, Chunk, as_stored
from .schema import (
    BlockHeader,
    EntryHeader,
    InstrumentRow,
    load_instruments,
    save_block,
    save_clock,
    save_entry,
)
from .stored import StoredInstrument

_LOGGER = logging.getLogger(__name__)


class Transaction:
    """Keeps the instruments' rows in step with their blocks and entries."""

    def __init__(self, connection: sqlite3.Connection, seconds: float = 0) -> None:
        """Load the instruments, and advance the record's running time by `seconds`."""
        self._connection = connection
        age, self.instruments = load_instruments(connection)
        self.age = age + seconds
        self._changed: dict[int, InstrumentRow] = {}

    def save(self) -> None:
        """Write the clock and the changed instruments. The caller commits."""
        # Names are unique, so a row must lose its name before another row gets it.
        for row in sorted(self._changed.values(), key=lambda row: bool(row.name)):
            row.age = self.age
            row.save(self._connection)
        save_clock(self._connection, self.age, len(self.instruments))

    def find(self, name: str | None) -> InstrumentRow | None:
        """Return the instrument of this name."""
        return next((r for r in self.instruments if name and r.name == name), None)

    def instrument(
        self,
        name: str | None,
        formerly: str | None = None,
        keep_days: int | None = None,
    ) -> InstrumentRow:
        """Return an instrument's row, which is added or renamed if need be."""
        row = self.find(formerly or name)
        if (same_name := self.find(name)) and same_name is not row:
            # What a spare recorded elsewhere must not join this measuring point's past.
            same_name.name = None
            same_name.save(self._connection)
        if row is None:
            number = max((each.id for each in self.instruments), default=0) + 1
            row = InstrumentRow(number, name, DEFAULT_KEEP_DAYS, formerly or name)
            self.instruments.append(row)
        row.name = name
        if keep_days is not None:
            row.keep_days = keep_days
        self._changed[row.id] = row
        return row

    def add_polls(
        self, row: InstrumentRow, polls: Iterable[Chunk | JournalEntry]
    ) -> None:
        """Add chunks, and the rules between them, in the order of their recording."""
        for _, same in groupby(polls, type):
            items = list(same)
            if chunks := [each for each in items if isinstance(each, dict)]:
                self._add_chunks(row, chunks)
            else:
                self._add_rules(row, [e for e in items if isinstance(e, JournalEntry)])

    def _add_rules(self, row: InstrumentRow, rules: Sequence[JournalEntry]) -> None:
        """Add the rules that differ from those in force. Each ends the open block."""
        stored = StoredInstrument(self._connection, row)
        latest: dict[tuple[str, str | None], JournalEntry] = {}
        unknown: set[str] = set()
        for kind in {rule.kind for rule in rules}:
            for _, entry in stored.entries(kind):
                if entry.damaged and entry.point is None:
                    latest = {k: each for k, each in latest.items() if k[0] != kind}
                    unknown.add(kind)
                latest[entry.subject] = entry
        for rule in rules:
            last, state = latest.get(rule.subject), rule.details[rule.kind]
            if last is None:
                changes = state is not None or rule.kind in unknown
            else:
                changes = last.damaged or last.details[rule.kind] != state
            if changes:
                self.pack_chunks(row)
                self.add_entry(row, rule, after=row.blocks[1])
                latest[rule.subject] = rule

    def _add_chunks(self, row: InstrumentRow, chunks: Sequence[Chunk]) -> None:
        # A config entry without `keep_days` can follow one that had set it to 0.
        row.keep_days = row.keep_days or DEFAULT_KEEP_DAYS
        continues_block = (
            row.until == chunks[0]["start"]
            and (row.until - 1) // MILLISECONDS_PER_HOUR
            == chunks[-1]["start"] // MILLISECONDS_PER_HOUR
            and not any(each["ended"] for each in chunks)
        )
        if not continues_block:
            *complete, chunks = group([*self._take_chunks(row), *as_stored(chunks)])
            if chunks[-1]["ended"]:
                complete, chunks = [*complete, [*chunks]], []
            for each in complete:
                self.add_block(row, pack(each))
        for chunk in chunks:
            place = row.id, row.blocks[1], row.chunks
            self._connection.execute(
                "INSERT INTO pieces VALUES (NULL, ?, ?)",
                [row.id, seal(as_json({**chunk, "place": place}))],
            )
            row.chunks += 1
            self._extend(row, chunk["start"], chunk["until"])

    def _extend(self, row: InstrumentRow, start: int, until: int) -> None:
        row.since, row.until = start if row.since is None else row.since, until
        self._changed[row.id] = row

    def _take_chunks(self, row: InstrumentRow) -> list[Chunk]:
        if not row.chunks:
            return []
        chunks = StoredInstrument(self._connection, row).chunks()
        self._connection.execute("DELETE FROM pieces WHERE instrument = ?", [row.id])
        row.chunks = 0
        return chunks

    def pack_chunks(self, row: InstrumentRow) -> None:
        """Pack all of an instrument's stored chunks into blocks."""
        for each in group(self._take_chunks(row)):
            self.add_block(row, pack(each))

    def add_block(self, row: InstrumentRow, block: Block) -> None:
        """Add a block after the instrument's last."""
        row.blocks[1] += 1
        self._extend(row, block.start, block.until)
        header = BlockHeader(
            row.id, row.blocks[1], block.start, block.until, block.ended, self.age
        )
        execute = self._connection.execute
        number = save_block(
            self._connection, header, block.points, block.moments, block.seals
        )
        for each in (each for each in block.series if each.numbers):
            numbers = execute("INSERT INTO numbers VALUES (NULL, ?)", [each.numbers])
            execute(
                "REPLACE INTO series VALUES (?, ?, ?, ?, ?)",
                [number, each.point, each.first, each.summary, numbers.lastrowid],
            )

    def add_entry(
        self, row: InstrumentRow, entry: JournalEntry, after: int | None = None
    ) -> None:
        """Add a journal entry. One that cannot be stored is logged and skipped."""
        first, last = row.journal.get(entry.kind, (1, 0))
        header = EntryHeader(
            row.id, entry.kind, last + 1, entry.time, entry.point, after, self.age
        )
        try:
            details = b"" if entry.damaged else as_json(entry.details)
            save_entry(self._connection, header, details)
        except (
            TypeError,
            UnicodeEncodeError,
            sqlite3.IntegrityError,
            sqlite3.ProgrammingError,
        ) as error:
            _LOGGER.error("The journal cannot hold %r: %s", entry, error)
        else:
            row.journal[entry.kind] = [first, last + 1]
            self._changed[row.id] = row

    def purge(self, row: InstrumentRow, max_blocks: int) -> bool:
        """Delete an instrument's oldest expired rows. Return whether more remain."""
        stored, execute = (
            StoredInstrument(self._connection, row),
            self._connection.execute,
        )
        oldest = list(islice(stored.block_headers(), max_blocks + 1))
        limit = self.age - row.keep_days * SECONDS_PER_DAY
        expired = list(takewhile(lambda each: each.age <= limit, oldest[:max_blocks]))
        for block in ([each.id] for each in expired):
            execute(
                "DELETE FROM numbers"
                " WHERE id IN (SELECT numbers FROM series WHERE block = ?)",
                block,
            )
            execute("DELETE FROM series WHERE block = ?", block)
            execute("DELETE FROM blocks WHERE id = ?", block)
        if expired:
            row.blocks[0] += len(expired)
            rest = oldest[len(expired) :]
            row.since = rest[0].start if rest else expired[-1].until
            self._changed[row.id] = row
        # An instrument that keeps no values still has a journal.
        limit = self.age - (row.keep_days or DEFAULT_KEEP_DAYS) * SECONDS_PER_DAY
        for kind in row.journal.keys() - set(RULES):
            headers = (header for header, _ in stored.entry_rows(kind, math.inf))
            old = [[each.id] for each in takewhile(lambda e: e.age < limit, headers)]
            if old:
                self._connection.executemany("DELETE FROM journal WHERE id = ?", old)
                row.journal[kind][0] += len(old)
                self._changed[row.id] = row
        return len(expired) == max_blocks
