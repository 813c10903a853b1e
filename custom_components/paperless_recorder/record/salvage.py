"""Copy the intact rows of a damaged record into a new file. This is blocking I/O.

Lost rows are marked, so the new file passes every check and has gaps named `damaged`.
The damaged file is only read.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from copy import deepcopy
from dataclasses import replace
import errno
from io import FileIO
import math
from pathlib import Path
import sqlite3
from typing import Any

from homeassistant.util.json import json_loads_object

from ..const import MAX_KEEP_DAYS
from .blocks import Block, group, pack
from .carving import Pages, carve
from .database import Database, open_snapshot, room_in
from .encoding import DamageFoundError, unseal
from .files import DRAFT, size_of
from .found_rows import FoundRows, FoundRowsOfVersion1, FoundRowsOfVersion2
from .journal import RULES
from .migration import add_checksums
from .schema import (
    InstrumentRow,
    create_tables,
    load_instruments,
    save_block,
    save_clock,
    save_entry,
)
from .stored import StoredBlock, StoredInstrument, lost_chunk, pass_over_damage
from .transaction import Transaction

type Checkpoint = Callable[[], None]
"""Is called often during long work, and raises to end it early."""


def check(path: Path, checkpoint: Checkpoint) -> None:
    """Read a whole record, and raise at the first damage that is not marked as lost."""
    if not (connection := open_snapshot(path)):
        return
    with closing(connection):
        for row in load_instruments(connection)[1]:
            stored = StoredInstrument(connection, row)
            for header in stored.block_headers():
                checkpoint()
                StoredBlock(stored, header).load()
            stored.chunks()
            for kind in row.journal:
                for _ in stored.entry_rows(kind):
                    checkpoint()
        # Damage to free pages or indexes has lost nothing yet, but would later.
        for table in ("blocks", "journal", "instruments", "main"):
            checkpoint()
            pragma = (
                "quick_check(1)" if table == "main" else f"integrity_check({table})"
            )
            (result,) = connection.execute(f"PRAGMA main.{pragma}").fetchone()
            if result != "ok":
                raise DamageFoundError(result)


def _open_draft(damaged: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(damaged.with_suffix(DRAFT))
    # A draft that is not finished is never used, so it needs no log.
    connection.execute("PRAGMA journal_mode = OFF")
    connection.execute("PRAGMA synchronous = OFF")
    return connection


def write_draft(
    damaged: Path, record: Path, known: Sequence[InstrumentRow], checkpoint: Checkpoint
) -> list[tuple[float, float]]:
    """Salvage a damaged file into its draft, and return the times that are lost.

    `known` names the instruments whose own rows may be lost.
    """
    damaged.with_suffix(DRAFT).unlink(missing_ok=True)
    if room_in(damaged.parent) < size_of(damaged) + size_of(record):
        raise OSError(errno.ENOSPC, "No space left on device")
    with ExitStack() as stack:
        log = None
        with suppress(FileNotFoundError):
            log = stack.enter_context(FileIO(f"{damaged}-wal"))
        pages = Pages(stack.enter_context(FileIO(damaged)), log)
        draft = stack.enter_context(closing(_open_draft(damaged)))
        create_tables(draft)
        for version, complete in (
            (FoundRowsOfVersion2, _complete_version_2),
            (FoundRowsOfVersion1, _complete_version_1),
        ):
            found = version(draft)
            carve(pages, found.shapes(), checkpoint)
            if found.instruments or _owners(draft):
                complete(draft, found, known)
                break
        else:
            _complete_version_2(draft, found, known)
        lost = _mark_losses(draft, checkpoint)
        draft.commit()
    return lost


def _owners(draft: sqlite3.Connection) -> set[int]:
    find = "SELECT instrument FROM blocks UNION SELECT instrument FROM journal"
    return {owner for (owner,) in draft.execute(find)}


def _instruments(
    owners: set[int], found: FoundRows, known: Sequence[InstrumentRow]
) -> list[InstrumentRow]:
    """Return each instrument's row: the carved one, the known one, or a new one."""
    rows = {
        # Nothing may be purged until the config entry supplies `keep_days` again.
        owner: InstrumentRow(owner, found.names.get(owner), MAX_KEEP_DAYS)
        for owner in owners
    }
    for each in known:
        rows[each.id] = replace(deepcopy(each), until=each.since or 0)
    names: set[str | None] = set()
    rows |= found.instruments
    # Carving also finds old versions of a row, whose name another row has by now.
    for row in sorted(rows.values(), key=lambda each: -each.age):
        row.name = None if row.name in names else row.name
        row.first_name = row.first_name or row.name
        names.add(row.name)
    return list(rows.values())


def _age(draft: sqlite3.Connection, instruments: Sequence[InstrumentRow]) -> float:
    find = "SELECT max(age) FROM blocks UNION SELECT max(age) FROM journal"
    ages = [age or 0.0 for (age,) in draft.execute(find)]
    return max(*ages, *(each.age for each in instruments), 0.0)


def _complete_version_2(
    draft: sqlite3.Connection, found: FoundRows, known: Sequence[InstrumentRow]
) -> None:
    """Write the instruments and their chunks. A lost row is inferred from the rest."""
    chunks: dict[tuple[int, ...], tuple[bytes, dict[str, Any]]] = {}
    for data in found.chunks:
        chunk: dict[str, Any] = json_loads_object(unseal(data))
        if "place" in chunk:
            chunks[tuple(chunk["place"])] = data, chunk
    owners = _owners(draft) | {place[0] for place in chunks}
    instruments = _instruments(owners, found, known)
    for row in instruments:
        has_intact_row = row.id in found.instruments
        first, last, since, until = draft.execute(
            "SELECT min(sequence), max(sequence),"
            " (SELECT start FROM blocks WHERE instrument = ?1 ORDER BY sequence),"
            " (SELECT until FROM blocks WHERE instrument = ?1 ORDER BY sequence DESC)"
            " FROM blocks WHERE instrument = ?1",
            [row.id],
        ).fetchone()
        if first and not has_intact_row:
            row.blocks[0], row.since = first, since
        last = max([last or 0, *(place[1] for place in chunks if place[0] == row.id)])
        if last > row.blocks[1]:
            row.blocks[1], row.chunks, row.until = last, 0, until or row.until
        for (owner, block, number), (data, chunk) in sorted(chunks.items()):
            if (owner, block) == (row.id, row.blocks[1]):
                draft.execute("INSERT INTO pieces VALUES (NULL, ?, ?)", [owner, data])
                row.since = chunk["start"] if row.since is None else row.since
                if number >= row.chunks:
                    row.chunks, row.until = number + 1, chunk["until"]
        # Without the instrument's row, later chunks may be missing: count one as lost.
        row.chunks += not has_intact_row and row.since is not None
        for kind, first, last in draft.execute(
            "SELECT kind, min(sequence), max(sequence) FROM journal"
            " WHERE instrument = ? GROUP BY kind",
            [row.id],
        ):
            numbers = row.journal.setdefault(kind, [1 if kind in RULES else first, 0])
            numbers[1] = max(numbers[1], last)
            draft.execute(
                "DELETE FROM journal"
                " WHERE instrument = ? AND kind = ? AND sequence < ?",
                [row.id, kind, numbers[0]],
            )
        # Carving also finds blocks that had been purged.
        draft.execute(
            "DELETE FROM blocks WHERE instrument = ? AND sequence < ?",
            [row.id, row.blocks[0]],
        )
        row.save(draft)
    save_clock(draft, _age(draft, instruments), len(instruments))


def _complete_version_1(
    draft: sqlite3.Connection, found: FoundRows, known: Sequence[InstrumentRow]
) -> None:
    """Write the instruments and their chunks as version 1 had them, and migrate."""
    owners = _owners(draft) | {owner for _, owner in found.chunks.values()}
    instruments = _instruments(owners, found, known)
    for row in instruments:
        row.save(draft)
    save_clock(draft, age := _age(draft, []), len(instruments))
    draft.execute("UPDATE journal SET age = ? WHERE details = ''", [age])
    for data, (_, owner) in sorted(found.chunks.items(), key=lambda each: each[1]):
        chunk: dict[str, Any] = json_loads_object(unseal(data))
        # Carving also finds chunks that had been packed into a block.
        draft.execute(
            "INSERT INTO pieces SELECT NULL, ?1, ?2 WHERE NOT EXISTS (SELECT 1"
            " FROM blocks WHERE instrument = ?1 AND start <= ?3 AND until >= ?4)",
            [owner, data, chunk["start"], chunk["until"]],
        )
    add_checksums(draft)
    # Version 1 does not list its contents, so its last rows may be missing unnoticed.
    transaction = Transaction(draft)
    for row in transaction.instruments:
        if row.since is not None:
            transaction.add_polls(row, [lost_chunk(row.until, row.until)])
    transaction.save()


def _mark_losses(
    draft: sqlite3.Connection, checkpoint: Checkpoint
) -> list[tuple[float, float]]:
    """Mark each block, series and entry that is missing, and return their times."""
    transaction, lost = Transaction(draft), list[tuple[float, float]]()
    for row in transaction.instruments:
        stored = StoredInstrument(draft, row, pass_over_damage)
        chunks = stored.chunks()
        for header in list(stored.block_headers()):
            checkpoint()
            block = StoredBlock(stored, header).load()
            if not _is_whole(block):
                save_block(draft, header, block.points, block.moments, block.seals)
                lost.append((block.start / 1000, block.until / 1000))
        draft.execute("DELETE FROM pieces WHERE instrument = ?", [row.id])
        row.chunks = 0
        for block in map(pack, group(chunks)):
            transaction.add_block(row, block)
            if not _is_whole(block) and block.start < block.until:
                lost.append((block.start / 1000, block.until / 1000))
        for kind in row.journal:
            for entry in [
                each for each, details in stored.entry_rows(kind) if not details
            ]:
                save_entry(draft, entry)
                lost.append((entry.time, entry.time))
    draft.execute("DELETE FROM series WHERE block NOT IN (SELECT id FROM blocks)")
    draft.execute("DELETE FROM numbers WHERE id NOT IN (SELECT numbers FROM series)")
    transaction.save()
    return lost


def _is_whole(block: Block) -> bool:
    return bool(block.points) and all(each.numbers for each in block.series)


def exchange(damaged: Path, database: Database) -> None:
    """Complete a damaged file's draft, and put it in place of the record."""
    with database.lock:
        database.close()
        _append_record(damaged, database.path)
        database.files.take_salvaged(damaged)


def _append_record(damaged: Path, record: Path) -> None:
    """Add to a damaged file's draft all that has been recorded since."""
    with ExitStack() as stack:
        draft = stack.enter_context(closing(_open_draft(damaged)))
        if source := open_snapshot(record):
            stack.callback(source.close)
            transaction = Transaction(draft)
            base, (age, rows) = transaction.age, load_instruments(source)
            for row in rows:
                _append(draft, transaction, StoredInstrument(source, row), base)
            transaction.age = base + age
            transaction.save()
            draft.commit()
        draft.execute("PRAGMA journal_mode = WAL")


def _append(
    draft: sqlite3.Connection,
    transaction: Transaction,
    stored: StoredInstrument,
    base_age: float,
) -> None:
    own = stored.row
    row = transaction.instrument(own.name, own.first_name, own.keep_days)
    # If a user has restored a copy meanwhile, it repeats rows that the draft has.
    earlier = StoredInstrument(draft, replace(row))
    blocks = {
        (h.start, h.until, h.content): h.sequence for h in earlier.block_headers()
    }
    sequences = {own.blocks[0] - 1: row.blocks[1]}
    for header in stored.block_headers():
        if (same := blocks.get((header.start, header.until, header.content))) is None:
            transaction.age = base_age + header.age
            transaction.add_block(row, StoredBlock(stored, header).load())
        sequences[header.sequence] = same or row.blocks[1]
    for kind in own.journal:
        entries = {(h.time, h.content) for h, _ in earlier.entry_rows(kind, math.inf)}
        for head, entry in stored.entries(kind):
            if kind in RULES or (head.time, head.content) not in entries:
                transaction.age = base_age + head.age
                if (after := head.after) is not None:
                    after = sequences[max(after, own.blocks[0] - 1)]
                transaction.add_entry(row, entry, after)
    transaction.add_polls(row, stored.chunks())
