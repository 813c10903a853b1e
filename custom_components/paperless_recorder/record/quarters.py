"""A series' lowest, highest and mean value in each quarter of an hour.

They follow its summary, so that a trend of some days need not unpack its numbers.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
import math
import struct

from .segment import Numbers
from .summary import SUMMARY_LAYOUT, Summary, durations_of

QUARTER_SECONDS = 900
# Fewer numbers are unpacked about as quickly as their quarters.
MIN_NUMBERS_FOR_QUARTERS = 100
QUARTER_LAYOUT = struct.Struct("<3d")


def _quarters(start: float, until: float) -> list[tuple[float, float]]:
    """Divide a period at each full quarter of an hour."""
    first = (int(start) // QUARTER_SECONDS + 1) * QUARTER_SECONDS
    inner = range(first, math.ceil(until), QUARTER_SECONDS)
    return list(pairwise([start, *inner, until]))


def pack_quarters(
    times: Sequence[float], values: Sequence[float], until: float
) -> bytes:
    """Return the quarters of a series, or nothing if it lies within one."""
    if len(quarters := _quarters(times[0], until)) == 1:
        return b""
    packed = b""
    for start, end in quarters:
        first = 0 if start == times[0] else bisect_right(times, start) - 1
        stop = len(times) if end == until else bisect_left(times, end)
        part = values[first:stop]
        durations = durations_of([start, *times[first + 1 : stop]], end)
        low, high = min(part), max(part)
        mean = math.sumprod(part, durations) / (end - start)
        packed += QUARTER_LAYOUT.pack(low, high, min(high, max(low, mean)))
    return packed


def has_quarters(sealed_summary: bytes) -> bool:
    """Whether a stored summary is followed by its series' quarters."""
    return len(sealed_summary) > SUMMARY_LAYOUT.size + 4


def outline(summary: Summary, sealed_summary: bytes) -> Numbers:
    """Return a few numbers that have a series' extremes and mean in each quarter.

    The mean lasts for the whole quarter. The extremes lie in its middle, for no time.
    """
    times: list[float] = []
    values: list[float] = []
    for (start, end), (low, high, mean) in zip(
        _quarters(summary.start, summary.until),
        QUARTER_LAYOUT.iter_unpack(sealed_summary[SUMMARY_LAYOUT.size : -4]),
        strict=True,
    ):
        middle = (start + end) / 2
        times += start, middle, middle, middle
        values += mean, low, high, mean
    return Numbers(times, values, True)
