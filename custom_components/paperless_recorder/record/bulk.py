"""Fetch and check the rows of many blocks with few queries. This is blocking I/O."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import batched, groupby
from operator import attrgetter
from typing import cast
from zlib import crc32

from .encoding import CRC_RESIDUE, DamagedError
from .seals import checksums_in
from .stored import StoredBlock, TimedBlock, UnpackedBlock

MAX_BLOCKS_PER_QUERY = 250


def _batches(
    blocks: Iterable[TimedBlock],
) -> Iterator[Sequence[StoredBlock] | UnpackedBlock]:
    """Yield the blocks in order, with those of one file grouped for a query."""
    for instrument, same in groupby(blocks, attrgetter("instrument")):
        if instrument is None:
            yield from cast(Iterator[UnpackedBlock], same)
        else:
            stored = cast(Iterator[StoredBlock], same)
            yield from batched(stored, MAX_BLOCKS_PER_QUERY, strict=False)


def _placeholders(blocks: Sequence[StoredBlock]) -> str:
    return ", ".join("?" * len(blocks))


def intact_points(blocks: Iterable[TimedBlock]) -> Iterator[bytes]:
    """Yield each block's packed list of its points. A damaged one is empty."""
    for batch in _batches(blocks):
        if isinstance(batch, UnpackedBlock):
            yield batch.points()
            continue
        rows = batch[0].instrument.rows(
            "SELECT id, points, moments, seals FROM blocks"
            f" WHERE id IN ({_placeholders(batch)})",
            *[block.id for block in batch],
        )
        fetched = {row[0]: row[1:] for row in rows}
        for block in batch:
            try:
                yield block.points(fetched.get(block.id))
            except DamagedError:
                yield b""


def intact_summaries(
    blocks: Iterable[TimedBlock], point: str, index: int
) -> list[bytes]:
    """Return the sealed summary of a point's series that begins with each block.

    `index` is the series' place among those of its block. If one summary of a query
    fails its checks, all of that query are empty, and each block must be asked itself.
    """
    summaries: list[bytes] = []
    for batch in _batches(blocks):
        if isinstance(batch, UnpackedBlock):
            summaries.append(batch.summary(point, 0, index))
            continue
        rows = batch[0].instrument.rows(
            "SELECT CAST(ifnull(summary, '') AS BLOB) FROM series"
            f" WHERE block IN ({_placeholders(batch)}) AND point = ? AND first = 0"
            " ORDER BY block",
            *[block.id for block in batch],
            point,
        )
        found = [summary for (summary,) in rows]
        expected = [checksums_in(block.seals, index)[:4] for block in batch]
        is_intact = [each[-4:] for each in found] == expected and all(
            crc32(each) == CRC_RESIDUE for each in found
        )
        summaries += found if is_intact else [b""] * len(batch)
    return summaries
