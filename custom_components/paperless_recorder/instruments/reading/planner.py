"""Find the cheapest set of reads that covers the wanted registers."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MAX_READ = 125
FRAME_CHARACTERS = 13
RESPONSE_TIME = 0.020


@dataclass(frozen=True)
class Tariff:
    """What a read costs, in seconds."""

    per_request: float
    per_word: float

    @classmethod
    def serial(cls, character_time: float, pause: float) -> Tariff:
        """Return the cost on an RS-485 line."""
        overhead = FRAME_CHARACTERS * character_time + RESPONSE_TIME + pause
        return cls(overhead, 2 * character_time)

    def of(self, reads: Iterable[range]) -> float:
        """Return the cost of these reads."""
        return sum(self.per_request + self.per_word * len(read) for read in reads)


# Words cost next to nothing: they only decide between plans of equal length.
NETWORK = Tariff(per_request=1e-3, per_word=1e-8)


def join(spans: Iterable[range], *, touching: bool = False) -> list[range]:
    """Sort the spans, and unite those that overlap or, if asked, touch."""
    joined: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if joined and span.start < joined[-1].stop + touching:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined


def without(areas: Iterable[range], holes: Iterable[range]) -> list[range]:
    """Cut the holes out of the areas."""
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


def plan_reads(
    wanted: Iterable[range],
    readable: Sequence[range],
    tariff: Tariff,
    longest: int = MAX_READ,
) -> list[range]:
    """Cover each wanted span with one read, at the least total cost.

    `readable` holds the sorted, separate areas that a read may not leave. Each
    wanted span lies in one of them.
    """
    spans = join(wanted)
    area_starts = [area.start for area in readable]
    areas = [bisect_right(area_starts, span.start) for span in spans]

    # cost[n] is the least cost of the first n spans; their last read begins with
    # span number first[n].
    cost = [0.0]
    first = [0]
    for last, span in enumerate(spans):
        choices: list[tuple[float, int]] = []
        for start in range(last, -1, -1):
            words = span.stop - spans[start].start
            if (words > longest and choices) or areas[start] != areas[last]:
                break
            choices.append((cost[start] + tariff.per_word * words, start))
        least, start = min(choices)
        cost.append(least + tariff.per_request)
        first.append(start)

    reads = []
    covered = len(spans)
    while covered:
        reads.append(range(spans[first[covered]].start, spans[covered - 1].stop))
        covered = first[covered]
    return reads[::-1]
