"""Write a point, and prove that the instrument took it."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, contextmanager
from functools import partial
import time

from ..bus.line import Priority
from ..errors import (
    DroppedError,
    EventUnprovenError,
    InstrumentError,
    InvalidInputError,
    LinkError,
    LostWriteError,
    PausedError,
    ReadOnlyError,
    RefusedError,
    TextPartsError,
    UnconfirmedError,
)
from ..protocol import MAX_WRITE, Words
from ..reading.client import Client
from ..registers.formats import Text, Value
from ..registers.point import Access, Point, Values
from .budget import WriteBudget
from .operations import Brake
from .pending_write import PendingWrite, TextSplit, UnprovenWrites, text_splits
from .text_encoding import TextEncoder

WHOLE = TextSplit(MAX_WRITE)

# Instruments acknowledge first, and apply in their next cycle.
READ_BACK_DELAY_SECONDS = (0.0, 0.1, 0.3, 0.6, 1.0)

# That external inputs live in RAM is only assumed, so they are not hammered.
MIN_WRITE_SPACING_SECONDS = 0.2


class Writer:
    """The one way by which anything but a password gets to an instrument."""

    def __init__(
        self,
        client: Client,
        budget: WriteBudget,
        brake: Brake,
        read_only: Callable[[], bool],
        text_encoder: TextEncoder,
    ) -> None:
        """Write through this client. `read_only` is asked before every request."""
        self.client = client
        self.budget = budget
        self._station = client.session.station
        self.brake = brake
        self.text_encoder = text_encoder
        self.misfits: list[int] = []
        """Addresses that suggest another model, which must not be written to."""
        self.read_only = read_only
        self.paused = False
        self.unproven = UnprovenWrites()
        self._locks: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._last_sent: dict[str, float] = {}
        self._terminate_parts = False

    def ensure_allowed(self) -> None:
        """Raise if no further write may begin."""
        if self.read_only():
            raise ReadOnlyError
        if self.paused:
            raise InvalidInputError(PausedError.key)
        if self.misfits:
            raise ReadOnlyError("map_misfit")
        self.brake.check()

    def encode(
        self, point: Point, value: object, context: Values | None = None
    ) -> list[int]:
        """Validate a value against the point's range, as `context` makes it."""
        words = self.text_encoder.format_for(point, value).encode(value)
        traits = point.traits_for(self.client.values if context is None else context)
        if traits is None:
            raise InvalidInputError("range_unknown")
        if not traits.allow(value):
            raise InvalidInputError(
                "out_of_range",
                value=value,
                minimum=traits.minimum,
                maximum=traits.maximum,
            )
        return words

    async def write(
        self, point: Point, value: object, *, force: bool = False, routine: bool = False
    ) -> None:
        """Return once the instrument is known to hold the value.

        A callable gives the value anew at each moment of sending.
        `force` sends a volatile value even if the instrument holds it already.
        A write can change other settings and texts, so they become due, unless it is
        `routine`: too frequent for that.
        """
        try:
            await self._write(
                point, value if callable(value) else lambda: value, force=force
            )
        finally:
            self.client.settings_due |= not routine

    async def _write(
        self, point: Point, value: Callable[[], object], *, force: bool
    ) -> None:
        self.ensure_allowed()
        async with self.brake.interruptible():
            await self.text_encoder.prepare(point, value())
        expected = point.format.decode(words := self.encode(point, value()))
        async with AsyncExitStack() as held:
            async with self.brake.interruptible():
                await self._take_turn([point], held)
                if await self._holds_already(point, expected) and not force:
                    return
                if point.access is Access.EVENT:
                    if self._station.wire.max_words:
                        self._check_event_fits(words)
                elif len(words) > (longest := self.client.longest_read):
                    # What cannot be read back is not written.
                    await self.client.read_inside_text(
                        point.span[longest : len(words)][:2], Priority.WRITE
                    )
                await self.client.session.prepare(Priority.WRITE)
            # From here on nothing interrupts it, so no text is left half new.
            chosen = self.text_encoder.format_for(point, value())
            pending_write = PendingWrite([point], lambda: chosen.encode(value()))
            with self._watching(pending_write):
                if point.access is Access.EVENT:
                    await self._write_event(pending_write)
                elif pending_write.is_text:
                    await self._write_text(pending_write)
                else:
                    await self._write_and_confirm(pending_write, WHOLE)

    async def write_together(self, values: Mapping[Point, Value]) -> None:
        """Change neighbouring settings by one request. What lies between them stays."""
        points = sorted(values, key=lambda point: point.address)
        self.ensure_allowed()
        outcome = self.client.values | {p.key: value for p, value in values.items()}
        new = {point: self.encode(point, values[point], outcome) for point in points}
        async with AsyncExitStack() as held:
            async with self.brake.interruptible():
                await self._take_turn(points, held)
                words = list(await self.client.read_together(points, Priority.WRITE))
            for point, part in new.items():
                start = point.address - points[0].address
                words[start : start + len(part)] = part
            self.client.settings_due = True
            with self._watching(pending_write := PendingWrite(points, lambda: words)):
                await self._write_and_confirm(pending_write, WHOLE)

    @contextmanager
    def _watching(self, pending_write: PendingWrite) -> Iterator[None]:
        try:
            yield
        except InstrumentError:
            self.unproven.add(
                pending_write.expected
            )  # Empty until a request has gone out.
            raise

    async def _take_turn(self, points: Sequence[Point], held: AsyncExitStack) -> None:
        for point in points:
            await held.enter_async_context(self._locks[point.address])
        await self.client.check_invariants(Priority.WRITE)

    async def _write_and_confirm(
        self, pending_write: PendingWrite, split: TextSplit
    ) -> None:
        for _ in range(2):
            missed = await self._send(pending_write, split)
            if await self._confirm(pending_write):
                return
            if not missed:
                raise await self._explain_drop(pending_write.point)
        raise LostWriteError(missed)

    async def _write_event(self, pending_write: PendingWrite) -> None:
        """Send it once, because a text that may have arrived must not be repeated."""
        try:
            missed = await self._send(pending_write, WHOLE)
        except RefusedError:
            self._check_event_fits(pending_write.words)
            raise
        if missed:
            raise UnconfirmedError(missed)
        try:
            if await self._confirm(pending_write):
                return
        except UnconfirmedError as error:
            if not isinstance(error.__cause__, RefusedError):
                raise
        raise EventUnprovenError

    def _check_event_fits(self, words: Words) -> None:
        if len(words) > (longest := self._station.longest_write):
            raise InvalidInputError("event_too_long", limit=2 * longest - 1)

    async def _write_text(self, pending_write: PendingWrite) -> None:
        station, former = self._station, self.client.words.get(pending_write.point.key)
        first = TextSplit(station.longest_write, self._terminate_parts)
        failure: InstrumentError | None = None
        for split in text_splits(len(pending_write.words), first):
            if split.size < first.size and (
                station.wire.max_words or not _may_be_too_long(failure)
            ):
                break
            try:
                await self._write_and_confirm(pending_write, split)
            except (RefusedError, DroppedError, LostWriteError) as error:
                failure = error
            except TextPartsError:
                await self._put_back(pending_write.point, former, split)
                raise
            else:
                self._terminate_parts = split.terminated
                # A setting is not worth the wear of a test.
                if (
                    split.size < first.size
                    and pending_write.point.access is not Access.STORED
                ):
                    await self._learn_limit(pending_write, first.size, split)
                return
        assert failure is not None
        raise failure

    async def _learn_limit(
        self, pending_write: PendingWrite, failed: int, split: TextSplit
    ) -> None:
        """Send the same text in long parts again, since two losses can be chance."""
        try:
            lost = bool(
                await self._send(pending_write, TextSplit(failed, split.terminated))
            )
        except RefusedError, TextPartsError:
            lost = True
        if lost:
            self._station.size_limits.write = split.size
        if not await self._confirm(pending_write):
            await self._write_and_confirm(pending_write, split)

    async def _put_back(
        self, point: Point, former: Words | None, split: TextSplit
    ) -> None:
        """Undo the first part of a text whose rest was refused."""
        text = point.format
        assert isinstance(text, Text)
        if former is None or not text.ends_in(former[: split.size]):
            raise UnconfirmedError
        pending_write = PendingWrite([point], lambda: list(former[: split.size]))
        pending_write.partly_sent = True
        await self._write_and_confirm(pending_write, split)

    async def _holds_already(self, point: Point, expected: Value) -> bool:
        if point.access is Access.EVENT:
            return False
        # The last poll is reason enough to write to RAM, but never to leave it out.
        last = self.client.values.get(point.key)
        if (
            point.access is Access.VOLATILE
            and not point.format.shares_registers
            and last is not None
            and not point.format.same(expected, last)
        ):
            return False
        try:
            current = await self.client.read_point(point, Priority.WRITE)
        except TextPartsError:
            return False  # A shorter text may well replace it.
        return point.format.same(expected, current)

    async def _send(
        self, pending_write: PendingWrite, split: TextSplit
    ) -> LinkError | None:
        """Send the words, and return what came in place of an acknowledgement."""
        point = pending_write.point
        earliest = self._last_sent.get(point.key, 0) + MIN_WRITE_SPACING_SECONDS
        if (wait := earliest - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self._last_sent[point.key] = time.monotonic()
        for start in pending_write.starts(split):
            compose = partial(self._compose, pending_write, start, split)
            try:
                address = point.address + start
                if missed := await self.client.session.write(address, compose):
                    return missed
            except (LinkError, RefusedError) as error:
                if not start:
                    raise
                if isinstance(error, RefusedError):
                    raise TextPartsError(limit=2 * split.size - 1) from None
                raise UnconfirmedError from None
        return None

    def _compose(
        self, pending_write: PendingWrite, start: int, split: TextSplit
    ) -> list[int]:
        """Return one request's words. Its turn has come, so this is the last word."""
        point = pending_write.point
        if not pending_write.partly_sent:
            self.ensure_allowed()
        if not start:
            if point.access is Access.STORED:
                for each in pending_write.points:
                    self.budget.check(each.key)
                for each in pending_write.points:
                    self.budget.spend(each.key)
            pending_write.begin(split)
        words = pending_write.part(start, split)
        if point.format.shares_registers:
            # A poll that failed meanwhile has taken the other bits with it.
            if (current := self.client.words.get(point.key)) is None:
                raise InvalidInputError("neighbours_unknown")
            words = point.format.merge(words, current)
        return words

    async def _confirm(self, pending_write: PendingWrite) -> bool:
        for delay in READ_BACK_DELAY_SECONDS:
            if delay:
                await asyncio.sleep(delay)
            try:
                if len(pending_write.points) == 1:
                    await self.client.read_point(pending_write.point, Priority.WRITE)
                else:
                    await self.client.read_together(
                        pending_write.points, Priority.WRITE
                    )
            except (LinkError, RefusedError, TextPartsError) as error:
                self.client.forget(pending_write.points)
                raise UnconfirmedError from error
            if all(
                point.format.same(expected, self.client.values[point.key])
                for point, expected in pending_write.expected.items()
            ):
                return True
        return False

    async def _explain_drop(self, point: Point) -> DroppedError:
        address = self.client.model.dropped_parameter
        if address is None or point.access is not Access.STORED:
            return DroppedError()
        span = range(address, address + 1)
        return DroppedError(*await self.client.session.read(span, Priority.WRITE))


def _may_be_too_long(failure: InstrumentError | None) -> bool:
    return isinstance(failure, LostWriteError) or (
        isinstance(failure, RefusedError) and failure.key != "write_protected"
    )
