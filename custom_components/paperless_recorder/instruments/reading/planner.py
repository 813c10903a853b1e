"""Find the cheapest set of reads that covers the wanted registers."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from ..bus.wire import ReadCost
from ..protocol import MAX_READ, join


def plan_reads(
    wanted: Iterable[range],
    readable: Sequence[range],
    read_cost: ReadCost,
    longest: int = MAX_READ,
) -> list[range]:
    """Return reads that cover each wanted span whole, at the least total cost.

    `readable` holds the sorted, disjoint address ranges that a read must stay within.
    Each wanted span lies in one of these ranges.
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
            choices.append((cost[start] + read_cost.per_word * words, start))
        least, start = min(choices)
        cost.append(least + read_cost.per_request)
        first.append(start)

    reads = []
    covered = len(spans)
    while covered:
        reads.append(range(spans[first[covered]].start, spans[covered - 1].stop))
        covered = first[covered]
    return reads[::-1]
