"""Write a point, and confirm by reading back that the instrument applied it."""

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
from .operations import StopSignal
from .pending_write import PendingWrite, TextSplit, UnprovenWrites, text_splits
from .text_encoding import TextEncoder

WHOLE = TextSplit(MAX_WRITE)

# Instruments acknowledge a write at once, and apply it in their next cycle.
READ_BACK_DELAY_SECONDS = (0.0, 0.1, 0.3, 0.6, 1.0)

# It is only assumed that external inputs are kept in RAM, so their writes are
# rate-limited.
MIN_WRITE_SPACING_SECONDS = 0.2


class Writer:
    """Performs every write to an instrument, except that of the password."""

    def __init__(
        self,
        client: Client,
        budget: WriteBudget,
        stop_signal: StopSignal,
        read_only: Callable[[], bool],
        text_encoder: TextEncoder,
    ) -> None:
        """Write through `client`. `read_only` is called before every request."""
        self.client = client
        self.budget = budget
        self._station = client.session.station
        self.stop_signal = stop_signal
        self.text_encoder = text_encoder
        self.misfits: list[int] = []
        """Addresses that suggest a different model. Any entry disables all writes."""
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
        self.stop_signal.check()

    def encode(
        self, point: Point, value: object, context: Values | None = None
    ) -> list[int]:
        """Return a value's words, or raise if the value is invalid for the point.

        A range that depends on other points is computed from `context`, or by default
        from the current values.
        """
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
        """Write a value, and return once a read has confirmed it.

        If `value` is callable, it is called again at each moment of sending. `force`
        sends a volatile value even if the instrument holds it already. A write can
        change other settings and texts, so these are then due for a read, unless the
        write is `routine`: too frequent for that.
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
        async with self.stop_signal.interruptible():
            await self.text_encoder.prepare(point, value())
        expected = point.format.decode(words := self.encode(point, value()))
        async with AsyncExitStack() as held:
            async with self.stop_signal.interruptible():
                await self._lock_points([point], held)
                if await self._is_unchanged(point, expected) and not force:
                    return
                if point.access is Access.EVENT:
                    if self._station.wire.max_words:
                        self._check_event_fits(words)
                elif len(words) > (longest := self.client.longest_read):
                    # Test that the text can be read back. If not, this raises before
                    # anything is written.
                    await self.client.read_inside_text(
                        point.span[longest : len(words)][:2], Priority.WRITE
                    )
                await self.client.session.prepare(Priority.WRITE)
            # From here on the write is not interruptible, so no text is left half
            # written.
            chosen = self.text_encoder.format_for(point, value())
            pending_write = PendingWrite([point], lambda: chosen.encode(value()))
            with self._tracking_failure(pending_write):
                if point.access is Access.EVENT:
                    await self._write_event(pending_write)
                elif pending_write.is_text:
                    await self._write_text(pending_write)
                else:
                    await self._write_and_confirm(pending_write, WHOLE)

    async def write_together(self, values: Mapping[Point, Value]) -> None:
        """Write adjacent settings in one request, keeping the registers in between."""
        points = sorted(values, key=lambda point: point.address)
        self.ensure_allowed()
        outcome = self.client.values | {p.key: value for p, value in values.items()}
        new = {point: self.encode(point, values[point], outcome) for point in points}
        async with AsyncExitStack() as held:
            async with self.stop_signal.interruptible():
                await self._lock_points(points, held)
                words = list(await self.client.read_together(points, Priority.WRITE))
            for point, part in new.items():
                start = point.address - points[0].address
                words[start : start + len(part)] = part
            self.client.settings_due = True
            with self._tracking_failure(
                pending_write := PendingWrite(points, lambda: words)
            ):
                await self._write_and_confirm(pending_write, WHOLE)

    @contextmanager
    def _tracking_failure(self, pending_write: PendingWrite) -> Iterator[None]:
        try:
            yield
        except InstrumentError:
            # `expected` is empty until a request has been sent.
            self.unproven.add(pending_write.expected)
            raise

    async def _lock_points(self, points: Sequence[Point], held: AsyncExitStack) -> None:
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
        """Write an event text only once, since a repeat could log the event twice."""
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
                await self._restore_text(pending_write.point, former, split)
                raise
            else:
                self._terminate_parts = split.terminated
                # The test takes another write, which is not worth the flash wear of a
                # setting.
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
        """Resend a text in long parts, and lower the write limit if that fails again.

        The two earlier losses can have been chance.
        """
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

    async def _restore_text(
        self, point: Point, former: Words | None, split: TextSplit
    ) -> None:
        """Restore the former text, when only the new one's first part was accepted."""
        text = point.format
        assert isinstance(text, Text)
        if former is None or not text.ends_in(former[: split.size]):
            raise UnconfirmedError
        pending_write = PendingWrite([point], lambda: list(former[: split.size]))
        pending_write.partly_sent = True
        await self._write_and_confirm(pending_write, split)

    async def _is_unchanged(self, point: Point, expected: Value) -> bool:
        if point.access is Access.EVENT:
            return False
        # A differing value from the last poll justifies a write to RAM, but only a
        # fresh read justifies skipping it.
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
            # The current text is too long to read, but a shorter one can replace it.
            return False
        return point.format.same(expected, current)

    async def _send(
        self, pending_write: PendingWrite, split: TextSplit
    ) -> LinkError | None:
        """Send all parts, and return None if acknowledged, or else the error."""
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
        """Make the last checks and return a request's words, just before it is sent."""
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
            # A poll that failed meanwhile has dropped the register's other bits.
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
