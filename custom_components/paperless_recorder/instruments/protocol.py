"""Modbus size limits, and helpers for ranges of register addresses."""

from collections.abc import Iterable, Sequence

type Words = Sequence[int]

MAX_READ = 125
MAX_WRITE = 123
# The longest RTU frame, and the size of a read request plus its reply without data.
MAX_FRAME_CHARACTERS = 256
READ_OVERHEAD_CHARACTERS = 13


def join(spans: Iterable[range], *, touching: bool = False) -> list[range]:
    """Sort address ranges and merge those that overlap, or with `touching`, adjoin."""
    joined: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if joined and span.start < joined[-1].stop + touching:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined


def without(areas: Iterable[range], holes: Iterable[range]) -> list[range]:
    """Return the address ranges in `areas`, less the addresses in `holes`."""
    remaining = list(areas)
    for hole in holes:
        remaining = [
            part
            for area in remaining
            for part in (
                range(area.start, min(area.stop, hole.start)),
                range(max(area.start, hole.stop), area.stop),
            )
            if part
        ]
    return remaining
