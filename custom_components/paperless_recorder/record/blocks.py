"""Pack the chunks of an hour into a block."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, repeat
import logging
from operator import sub, truediv
from typing import Any, TypedDict, cast
import zlib

from homeassistant.helpers.json import json_bytes
from homeassistant.util.json import json_loads_object

from .encoding import DamagedError, seal
from .packing import pack_integers, pack_numbers
from .quarters import MIN_NUMBERS_FOR_QUARTERS, pack_quarters
from .recording import MILLISECONDS_PER_HOUR, Chunk, RecordedValue
from .seals import seal_of
from .segment import DAMAGED
from .summary import Summary

_LOGGER = logging.getLogger(__name__)

# Fewer changes take less room in the block's list of points than in a series.
MIN_SERIES_CHANGES = 8
MAX_BLOCK_MOMENTS = 4000
IN_SERIES: dict[str, RecordedValue] = {}
"""In a block's list of points, this value marks the start of a series."""
NUMBER_TYPES = frozenset({int, float})


@dataclass(frozen=True, slots=True)
class Series:
    """A point's numbers at consecutive moments of a block, from the moment `first`."""

    point: str
    first: int
    summary: bytes
    numbers: bytes
    """A number for each moment, changed or not."""


@dataclass(frozen=True, slots=True)
class Block:
    """An instrument's packed values for a period without a gap.

    The period lies within one clock hour, unless the polls are further apart.
    """

    start: int
    until: int
    ended: str | None
    moments: bytes
    """The block's start, and the time of each poll or other change."""
    points: bytes
    """The compressed `Listing`."""
    series: Sequence[Series]

    @property
    def seals(self) -> bytes:
        """Return the seals that tie the series to this block."""
        return b"".join(seal_of(each.summary, each.numbers) for each in self.series)


class Listing(TypedDict):
    """A block's units, and the moment and value of each point's changes."""

    units: dict[str, str]
    points: dict[str, list[list[Any]]]


def parse_listing(points: bytes) -> Listing:
    """Return what a block's `points` hold, or raise `DamagedError`."""
    try:
        return cast(Listing, json_loads_object(zlib.decompress(points)))
    except (zlib.error, ValueError) as error:
        raise DamagedError("a block's list of points is unreadable") from error


def series_in(listing: Listing) -> list[tuple[str, int]]:
    """Return the point and the first moment of each series, in the block's order."""
    return [
        (key, place)
        for key, changes in listing["points"].items()
        for place, shown in changes
        if shown == IN_SERIES
    ]


def group(chunks: Iterable[Chunk]) -> list[list[Chunk]]:
    """Divide chunks into groups, of which each becomes one block."""
    groups: list[list[Chunk]] = []
    moments = 0
    for chunk in chunks:
        if groups and moments < MAX_BLOCK_MOMENTS and _continues(groups[-1][-1], chunk):
            groups[-1].append(chunk)
        else:
            groups.append([chunk])
            moments = 0
        moments += len(chunk["times"])
    return groups


def _continues(last: Chunk, chunk: Chunk) -> bool:
    return (
        last["ended"] is None
        and chunk["ended"] != DAMAGED
        and last["until"] == chunk["start"]
        and last["start"] // MILLISECONDS_PER_HOUR
        == chunk["start"] // MILLISECONDS_PER_HOUR
        and last["units"] == chunk["units"]
        and last["first"].keys() == chunk["first"].keys()
    )


def pack(chunks: Sequence[Chunk]) -> Block:
    """Pack a group of chunks. If packing fails, the block reads as damaged."""
    last = chunks[-1]
    try:
        if last["ended"] != DAMAGED:
            return _pack(chunks)
    except Exception:
        # Raising would make every later commit fail on the same chunks.
        _LOGGER.exception("Some values could not be packed, and leave a gap")
    return Block(chunks[0]["start"], last["until"], last["ended"], b"", b"", ())


def _pack(chunks: Sequence[Chunk]) -> Block:
    head, until = chunks[0], chunks[-1]["until"]
    times = [head["start"], *chain.from_iterable(each["times"] for each in chunks)]
    changes = [head["first"], *chain.from_iterable(each["changes"] for each in chunks)]
    places: defaultdict[str, list[int]] = defaultdict(list)
    values: defaultdict[str, list[RecordedValue]] = defaultdict(list)
    for place, changed in enumerate(changes):
        for key, value in changed.items():
            places[key].append(place)
            values[key].append(value)
    seconds = list(map(truediv, [*times, until], repeat(1000)))
    listed: dict[str, list[object]] = {}
    series: list[Series] = []
    for key in sorted(values):
        entries = listed[key] = []
        for run, shown, stop in _split_by_type(places[key], values[key], len(times)):
            if len(run) < MIN_SERIES_CHANGES or type(shown[0]) not in NUMBER_TYPES:
                entries += zip(run, shown, strict=True)
            else:
                entries.append((run[0], IN_SERIES))
                series.append(_series(key, run, shown, stop, seconds))  # type: ignore[arg-type]
    points = zlib.compress(json_bytes({"units": head["units"], "points": listed}))
    moments = seal(pack_integers(times))
    return Block(head["start"], until, chunks[-1]["ended"], moments, points, series)


def _split_by_type(
    places: list[int], values: list[RecordedValue], count: int
) -> Iterator[tuple[list[int], list[RecordedValue], int]]:
    """Yield each run of numbers or of other values: its moments, values and end."""
    at = 0
    for _, same in groupby(map(NUMBER_TYPES.__contains__, map(type, values))):
        part = slice(at, at := at + len(list(same)))
        yield places[part], values[part], places[at] if at < len(places) else count


def _series(
    key: str, places: list[int], values: list[float], stop: int, seconds: list[float]
) -> Series:
    times, until = list(map(seconds.__getitem__, places)), seconds[stop]
    summary = Summary.of(times, values, until).pack()
    lengths = map(sub, [*places[1:], stop], places, strict=True)
    filled = list(chain.from_iterable(map(repeat, values, lengths, strict=True)))
    if len(filled) >= MIN_NUMBERS_FOR_QUARTERS:
        summary += pack_quarters(times, values, until)
    return Series(key, places[0], seal(summary), seal(pack_numbers(filled)))
