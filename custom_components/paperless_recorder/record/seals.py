"""A block's seals, which tie each series to the block and repeat its main figures.

With the figures, a long trend reads one row for a block, and none for its series.
"""

from collections.abc import Iterable
import math
import struct

from .encoding import is_sealed
from .summary import SUMMARY_LAYOUT, Summary

# The checksums of a series' summary and numbers, and its low, high and area.
SEAL_LAYOUT = struct.Struct("<4s4s3d")
FIGURES_LAYOUT = struct.Struct("<8x3d")
LOST_CHECKSUMS = bytes(8)
LOST_SERIES = LOST_CHECKSUMS + struct.pack("<3d", *[math.nan] * 3)
# This seal matches no series, so the next check of the file reports the loss.
MISSING_SERIES = b"\xff" * 8 + LOST_SERIES[8:]


def seal_of(sealed_summary: bytes, sealed_numbers: bytes) -> bytes:
    """Return the seal of a series. One without bytes is marked as lost."""
    if not sealed_summary:
        return LOST_SERIES
    if len(sealed_summary) < SUMMARY_LAYOUT.size or not is_sealed(sealed_summary):
        return MISSING_SERIES
    summary = Summary.unpack(sealed_summary)
    return SEAL_LAYOUT.pack(
        sealed_summary[-4:],
        sealed_numbers[-4:],
        summary.low,
        summary.high,
        summary.area,
    )


def checksums_in(seals: bytes, index: int) -> bytes:
    """Return the checksums of the summary and the numbers of a block's nth series."""
    start = index * SEAL_LAYOUT.size
    return seals[start : start + 8]


def joined_figures(
    seals: Iterable[bytes], index: int
) -> tuple[float, float, float] | None:
    """Return low, high and area of some blocks' nth series, unless one is lost."""
    start = index * SEAL_LAYOUT.size
    lows, highs, areas = zip(
        *[FIGURES_LAYOUT.unpack_from(each, start) for each in seals], strict=True
    )
    return None if math.isnan(area := sum(areas)) else (min(lows), max(highs), area)
