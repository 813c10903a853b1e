"""Withhold words while their reply may still turn out to be another master's."""

from collections.abc import Iterator, Sequence

from ..bus.evidence import ReadEvidence
from ..protocol import Words
from ..registers.point import Point


class HeldWords:
    """Each point's latest words that have been read but cannot be published yet."""

    def __init__(self) -> None:
        """Start with no words held."""
        self._held: dict[str, tuple[Words, ReadEvidence]] = {}

    def hold(self, point: Point, words: Words, evidence: ReadEvidence) -> None:
        """Hold a point's words with their read's evidence, replacing older words."""
        self._held[point.key] = words, evidence

    def drop(self, point: Point) -> None:
        """Discard a point's held words, which a later result has superseded."""
        self._held.pop(point.key, None)

    def unfollowed(
        self, points: Sequence[Point]
    ) -> Iterator[tuple[Point, Words, ReadEvidence]]:
        """Yield the held words whose reply no reply of another length has followed."""
        for point in points if self._held else ():
            if (held := self._held.get(point.key)) and held[1].unfollowed_words:
                yield point, *held

    async def release(
        self, points: Sequence[Point], *, second_try: bool
    ) -> tuple[dict[Point, Words], list[Point]]:
        """Wait for the evidence, then return undisputed words and disputed points."""
        if not self._held:
            return {}, []
        while True:
            # Other reads can replace or drop words during a wait.
            held = {p: self._held[p.key] for p in points if p.key in self._held}
            all_evidence = {evidence for _, evidence in held.values()}
            if not (waiting := [each for each in all_evidence if each.seconds_left]):
                break
            await waiting[0].wait()
        disputed = {r for r in all_evidence if r.is_disputed(second_try=second_try)}
        for point in held:
            self.drop(point)
        return (
            {p: words for p, (words, r) in held.items() if r not in disputed},
            [p for p, (_, evidence) in held.items() if evidence in disputed],
        )
