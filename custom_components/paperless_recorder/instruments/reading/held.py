"""Hold words back for as long as their reply can prove to be another master's."""

from collections.abc import Iterator, Sequence

from ..bus.receipt import Receipt
from ..protocol import Words
from ..registers.point import Point


class HeldWords:
    """Each point's latest words that have been read, and may not be shown yet."""

    def __init__(self) -> None:
        """Start empty."""
        self._held: dict[str, tuple[Words, Receipt]] = {}

    def hold(self, point: Point, words: Words, receipt: Receipt) -> None:
        """Keep a point's words, in place of any older ones."""
        self._held[point.key] = words, receipt

    def drop(self, point: Point) -> None:
        """Discard a point's words, because something later is known of it."""
        self._held.pop(point.key, None)

    def unfollowed(
        self, points: Sequence[Point]
    ) -> Iterator[tuple[Point, Words, Receipt]]:
        """Yield the held words after which no reply of another length has come."""
        for point in points if self._held else ():
            if (held := self._held.get(point.key)) and held[1].unfollowed_words:
                yield point, *held

    async def release(
        self, points: Sequence[Point], *, second_try: bool
    ) -> tuple[dict[Point, Words], list[Point]]:
        """Wait for the evidence, and return the sound words and the disputed points."""
        if not self._held:
            return {}, []
        while True:
            # Other reads can replace or drop words during a wait.
            held = {p: self._held[p.key] for p in points if p.key in self._held}
            receipts = {receipt for _, receipt in held.values()}
            if not (waiting := [each for each in receipts if each.seconds_left]):
                break
            await waiting[0].wait()
        disputed = {r for r in receipts if r.is_disputed(second_try=second_try)}
        for point in held:
            self.drop(point)
        return (
            {p: words for p, (words, r) in held.items() if r not in disputed},
            [p for p, (_, receipt) in held.items() if receipt in disputed],
        )
