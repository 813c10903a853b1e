"""Read an instrument's points, and keep their latest values."""

from bisect import bisect_right
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress, repeat
import logging
from operator import getitem, ne

from ..bus.line import Priority
from ..errors import (
    GarbledError,
    IgnoredError,
    InstrumentError,
    LinkError,
    MapChangedError,
    NoAnswerError,
    RefusedError,
    SecondMasterError,
    TextPartsError,
    TroubleError,
)
from ..protocol import Words, join, without
from ..recognition.session import Session
from ..registers.alarms import DerivedDetail
from ..registers.formats import Fault, Text, Value
from ..registers.model import Model
from ..registers.point import ALARMS, Point, Rate
from .counters import CounterDropFilter
from .held import HeldWords
from .loop_monitor import ExpectedSignals, LoopMonitor
from .planner import plan_reads
from .refusals import Refusals

_LOGGER = logging.getLogger(__name__)

MAX_TEXT_READS = 3


class ReadBlock:
    """One read request, and the points that it covers."""

    def __init__(self, span: range, points: Sequence[Point]) -> None:
        """Compute once which slice of the reply belongs to each point."""
        self.span = span
        self.points = points
        self.places = [
            (point, slice(point.address - span.start, point.span.stop - span.start))
            for point in points
        ]
        self._keys = [point.key for point in points]
        self._slices = [place for _, place in self.places]

    def changes(
        self, reply: Words, before: Mapping[str, Words]
    ) -> Iterator[tuple[Point, Words]]:
        """Yield the points whose words in a reply differ from those `before`."""
        # A poll compares hundreds of points, so the loops are those of builtins.
        parts = list(map(getitem, repeat(reply), self._slices))
        is_new = map(ne, parts, map(before.get, self._keys), strict=True)
        return compress(zip(self.points, parts, strict=True), is_new)

    @classmethod
    def around(cls, points: Sequence[Point]) -> ReadBlock:
        """Return the shortest read that covers these points, given in address order."""
        stop = max(point.span.stop for point in points)
        return cls(range(points[0].address, stop), points)


class Selection:
    """A set of points that are read together, with its cached read plan."""

    def __init__(self, points: Iterable[Point]) -> None:
        """Sort the points by address. `Client.plan` fills in the plan later."""
        self.points = sorted(set(points), key=lambda point: point.address)
        self.plan: list[ReadBlock] = []
        self.planned_seconds = 0.0
        self.planned_for: tuple[frozenset[range], int] | None = None


class _PlanOutdatedError(Exception):
    """A shorter limit on request size was learned, so the reads must be replanned."""


class Client:
    """Reads and decodes one instrument's points, and keeps their latest values."""

    def __init__(
        self,
        session: Session,
        model: Model,
        *,
        defer_ignored: bool = True,
        drop_filter: CounterDropFilter | None = None,
        signals: ExpectedSignals | None = None,
    ) -> None:
        """Start without values.

        With `defer_ignored`, a background read that gets no reply is tried in a second
        round before the address at fault is searched for. With `signals`, a channel
        whose input loop has failed shows an error marker.
        """
        self._defer_ignored = defer_ignored
        self._drop_filter = drop_filter
        self.session = session
        self.model = model
        self.values: dict[str, Value] = {}
        """The latest values by key. A point is missing if unread or its read failed."""
        self.words: dict[str, Words] = {}
        self.settings_due = True
        """Whether settings and texts should be read before their regular interval."""
        self._changed: set[str] = set()
        self._held = HeldWords()
        self._monitor = LoopMonitor(model, self.values, signals) if signals else None
        self._refusals = Refusals(session.identity.family.name, session.ping)
        self._once_served: set[Point] = set()
        self._ignored_once: set[range] = set()
        self._too_long: set[Point] = set()
        self._clock = model.clock
        spans = [point.span for point in model.points if not point.bus_counter]
        self._listed = join([*spans, *model.spare], touching=True)

    def take_changes(self) -> set[str]:
        """Return the keys whose values have changed since the last call."""
        changed, self._changed = self._changed, set()
        return changed

    def forget(self, points: Iterable[Point]) -> None:
        """Drop the values of these points, which may no longer be right."""
        for point in points:
            self._held.drop(point)
            self.words.pop(point.key, None)
            if self._monitor:
                self._monitor.drop(point)
            if self.values.pop(point.key, None) is not None:
                self._once_served.add(point)
                self._changed.add(point.key)

    @property
    def refused(self) -> frozenset[range]:
        """Return the documented addresses that the instrument currently refuses."""
        return self._refusals.spans

    @property
    def longest_read(self) -> int:
        """Return how many words one read may have."""
        return self.session.station.longest_read

    def _is_read_alone(self, point: Point) -> bool:
        return point.bus_counter or point.format.size > self.longest_read

    def plan(self, selection: Selection) -> list[ReadBlock]:
        """Return the selection's reads, which avoid the refused addresses."""
        if selection.planned_for != (limits := (self.refused, self.longest_read)):
            selection.plan = self._plan(selection.points)
            selection.planned_for = limits
            read_cost = self.session.station.wire.read_cost
            selection.planned_seconds = read_cost.of(b.span for b in selection.plan)
        return selection.plan

    def _plan(self, points: Sequence[Point]) -> list[ReadBlock]:
        alone: list[Point] = []
        batched: list[Point] = []
        for point in points:
            if point.bus_counter or not self._is_refused(point):
                (alone if self._is_read_alone(point) else batched).append(point)
        reads = plan_reads(
            (point.span for point in batched),
            without(self._listed, self.refused),
            self.session.station.wire.read_cost,
            self.longest_read,
        )
        starts = [read.start for read in reads]
        members: list[list[Point]] = [[] for _ in reads]
        for point in batched:
            members[bisect_right(starts, point.address) - 1].append(point)
        return [
            *map(ReadBlock, reads, members, strict=True),
            *(ReadBlock.around([one]) for one in alone),
        ]

    def _is_refused(self, point: Point) -> bool:
        return bool(self.refused) and without([point.span], self.refused) != [
            point.span
        ]

    async def check_invariants(self, priority: Priority) -> None:
        """Raise if the instrument now encodes its values in another way."""
        for address, word in self.model.invariants.items():
            span = range(address, address + 1)
            read = partial(self._read_unlocked, span, priority)
            if (await self._read_undisputed(read, 1, known=[word]))[0] != word:
                raise MapChangedError

    async def read(self, selection: Selection, priority: Priority) -> None:
        """Read the selection's values. A refused address affects only its own point."""
        if disputed := await self._read_round(selection, priority, second_try=False):
            again = Selection(disputed)
            self.forget(await self._read_round(again, priority, second_try=True))
        self._refusals.log_new()
        if self.model.float_copies:
            await self._distinguish_markers(selection.points, priority)
        if self._monitor:
            await self._monitor_loops(self._monitor, selection, priority)

    async def _monitor_loops(
        self, monitor: LoopMonitor, selection: Selection, priority: Priority
    ) -> None:
        """Publish each channel just read, or the probe fault that its signal shows."""
        channels = [each for each in monitor.loops if each in selection.points]
        if settings := monitor.settings_to_confirm(channels):
            await self.read(Selection(settings), priority)
        for channel in channels:
            if words := self.words.get(channel.key):
                monitor.note(channel, channel.format.decode(words))
        self.judge_loops()

    def judge_loops(self) -> None:
        """Update each channel that has an input loop with its value or probe fault."""
        for channel, value in self._monitor.judge() if self._monitor else ():
            self._show(channel, value)

    async def _read_round(
        self, selection: Selection, priority: Priority, *, second_try: bool
    ) -> list[Point]:
        """Read the values once, and return the points with disputed replies.

        A reply is disputed if it may have been meant for another master.
        """
        try:
            while True:
                with suppress(_PlanOutdatedError):
                    await self._read_blocks(self.plan(selection), priority)
                    break
            await self._prove_alarms(selection, priority)
        except InstrumentError:
            self.forget(await self._release(selection, second_try=second_try))
            raise
        return await self._release(selection, second_try=second_try)

    async def _prove_alarms(self, selection: Selection, priority: Priority) -> None:
        """Verify by one more read a last reply that fails a probe or changes an alarm.

        Waiting for a surplus reply covers only the unit's usual response time, and the
        manuals allow the unit seconds.
        """
        for point, words, evidence in self._held.unfollowed(selection.points):
            if self.words.get(point.key, words) != words and (
                isinstance(value := point.format.decode(words), Fault)
                or (self._monitor and self._monitor.would_fail(point, value))
                or isinstance(point.detail, DerivedDetail)
                or (point.kind in ALARMS and value != self.values[point.key])
            ):
                with suppress(SecondMasterError):
                    await self.session.prove_order(evidence, priority)
                return

    async def _release(self, selection: Selection, *, second_try: bool) -> list[Point]:
        """Store the held words that are undisputed, and return the disputed points."""
        sound, disputed = await self._held.release(
            selection.points, second_try=second_try
        )
        self._store_changed(sound.items())
        return disputed

    async def _read_blocks(
        self, blocks: Sequence[ReadBlock], priority: Priority
    ) -> None:
        longest = self.longest_read
        for index, block in enumerate(blocks):
            if self.longest_read != longest:
                raise _PlanOutdatedError
            try:
                if not await self._try(block, priority):
                    await self._handle_refusal(block, priority)
            except SecondMasterError:
                self.forget(block.points)
            except LinkError:
                self.forget(point for rest in blocks[index:] for point in rest.points)
                raise

    async def _distinguish_markers(
        self, points: Iterable[Point], priority: Priority
    ) -> None:
        copies = {
            point: self.model.float_copies[point]
            for point in points
            if point in self.model.float_copies
            and point.key in self.words
            and point.format.decode(self.words[point.key]) is Fault.OVERRANGE_OR_INVALID
        }
        if not copies:
            return
        block = ReadBlock.around(list(copies.values()))
        with suppress(RefusedError, SecondMasterError):
            read = partial(self.session.read, block.span, priority)
            words = await self._read_undisputed(read, len(block.span))
            for point, (copy, place) in zip(copies, block.places, strict=True):
                copy_value = copy.format.decode(words[place])
                clear = copy_value in (Fault.OVERRANGE, Fault.INVALID)
                if point.key in self.words:
                    self._show(
                        point, copy_value if clear else Fault.OVERRANGE_OR_INVALID
                    )

    async def read_point(self, point: Point, priority: Priority) -> Value:
        """Read one point from the instrument, and return its value."""
        read = partial(self._read_point_words, point, priority)
        known = self.words.get(point.key)
        self._store(point, await self._read_undisputed(read, len(point.span), known))
        self.judge_loops()
        return self.values[point.key]

    async def _read_point_words(self, point: Point, priority: Priority) -> Words:
        if not self._is_read_alone(point):
            words = await self._read_unlocked(point.span, priority)
        # The read above may have revealed a lower limit on request size.
        if self._is_read_alone(point):
            assert isinstance(point.format, Text)
            words = await self._read_long_text(point.span, point.format, priority)
        return words

    async def _read_undisputed(
        self,
        read: Callable[[], Awaitable[Words]],
        size: int,
        known: Words | None = None,
    ) -> Words:
        """Return a read's words, once they cannot have been meant for another master.

        Words that equal `known` are returned without waiting for a surplus reply.
        """
        for second_try in (False, True):
            words, evidence = await self.session.station.read_with_evidence(read, size)
            if words != known:
                await evidence.wait()
            if not evidence.is_disputed(second_try=second_try):
                return words
        raise SecondMasterError

    async def read_together(self, points: Sequence[Point], priority: Priority) -> Words:
        """Read adjacent points in one request, and return all the request's words."""
        block = ReadBlock.around(points)
        words = await self.read_words(block.span, priority)
        for point, place in block.places:
            self._store(point, words[place])
        return words

    async def retry_refused(self) -> None:
        """Retry the refused addresses, and read again those that are now served."""
        if await self._refusals.retry_all():
            self.settings_due = True

    async def retry_due(self) -> None:
        """Before a poll, retry the refused addresses that are due for it."""
        if await self._refusals.retry_due():
            self.settings_due = True

    def _store_changed(self, read: Iterable[tuple[Point, Words]]) -> None:
        last_words = self.words.get
        for point, words in read:
            # The clock is stored even if unchanged: the same time as before means that
            # it has drifted.
            if last_words(point.key) != words or point is self._clock:
                self._store(point, words)

    def _store(self, point: Point, words: Words) -> None:
        self._held.drop(point)
        value = point.format.decode(words)
        if self._drop_filter and not self._drop_filter.admits(point.key, value):
            self.forget([point])
            self.settings_due |= point.rate is Rate.SLOW
            return
        self.words[point.key] = words
        # A measurement is published only with its input signal, which can come in a
        # later reply.
        if not (point.loop and self._monitor):
            self._show(point, value)

    def _show(self, point: Point, value: Value) -> None:
        if self.values.get(point.key) != value:
            self.values[point.key] = value
            self._changed.add(point.key)

    async def read_words(self, span: range, priority: Priority) -> Words:
        """Return raw registers without storing them, unlocking first if necessary."""
        read = partial(self._read_unlocked, span, priority)
        return await self._read_undisputed(read, len(span))

    async def _read_unlocked(self, span: range, priority: Priority) -> Words:
        try:
            return await self.session.read(span, priority)
        except RefusedError:
            await self.session.unlock_if_locked(priority)
        return await self.session.read(span, priority)

    async def _read_long_text(
        self, span: range, text: Text, priority: Priority
    ) -> Words:
        """Read a text in parts, up to its terminator.

        The text can change between the parts, so two passes must agree on it.
        """
        previous = None
        for _ in range(MAX_TEXT_READS):
            words: list[int] = []
            while len(words) < len(span) and not text.ends_in(words):
                part = span[len(words) : len(words) + self.longest_read]
                if words:
                    words += await self.read_inside_text(part, priority)
                else:
                    words += await self.session.read(part, priority)
            if len(words) <= self.longest_read or text.decode(words) == previous:
                return words
            previous = text.decode(words)
        raise GarbledError

    async def read_inside_text(self, span: range, priority: Priority) -> Words:
        """Read from the middle of a text, which no manual promises to work."""
        try:
            return await self._read_unlocked(span, priority)
        except RefusedError:
            raise TextPartsError(limit=2 * self.longest_read - 1) from None

    async def _try(self, block: ReadBlock, priority: Priority) -> bool:
        """Read a block, and return False if the instrument refuses it.

        Words are stored or held as each reply arrives. So a poll can never overwrite
        the read-back of a write that happened in between.
        """
        first = block.points[0]
        try:
            words, evidence = await self.session.station.read_with_evidence(
                partial(self._read_block_words, block, priority),
                0 if first.bus_counter else len(block.span),
            )
        except TextPartsError:
            self.forget(block.points)
            if first not in self._too_long:
                self._too_long.add(first)
                _LOGGER.warning(
                    "%s is too long for one read, and %s refuses to read on from its"
                    " middle. It shows again once it is shorter",
                    first.key,
                    self.session.identity.family.name,
                )
        except RefusedError as error:
            # A background read can wait, so it gets another round before the slow
            # search for the ignored address begins.
            if (
                isinstance(error, IgnoredError)
                and priority is Priority.BACKGROUND
                and self._defer_ignored
                and not self._ignored_once
            ):
                self._ignored_once.add(block.span)
                raise NoAnswerError from None
            return False
        else:
            if evidence.is_provisional:
                for point, place in block.places:
                    self._held.hold(point, words[place], evidence)
            elif self._clock and self._clock.address in block.span:
                self._store_changed((p, words[place]) for p, place in block.places)
            else:
                for point, new_words in block.changes(words, self.words):
                    self._store(point, new_words)
        self._ignored_once.discard(block.span)
        return True

    async def _read_block_words(self, block: ReadBlock, priority: Priority) -> Words:
        first = block.points[0]
        if first.bus_counter:
            return await self.session.read_counter(first.address, priority)
        if len(block.points) == 1 and self._is_read_alone(first):
            return await self._read_point_words(first, priority)
        longest = self.longest_read
        words = await self.session.read(block.span, priority)
        if self.longest_read < min(longest, len(block.span)):
            raise _PlanOutdatedError  # Splitting the read may have cut a number in two.
        return words

    async def _handle_refusal(self, block: ReadBlock, priority: Priority) -> None:
        # A password lock, or a replaced instrument, causes the same refusal.
        if not await self.session.unlock_if_locked(priority):
            self.session.require_identity_check()
        if not await self._try(block, priority):
            refused = self.refused
            await self._isolate(block, block.span, priority)
            if self.refused is refused and not block.points[0].bus_counter:
                await self._rule_out_length(block, priority)

    async def _rule_out_length(self, block: ReadBlock, priority: Priority) -> None:
        """Test whether a block was refused for its size, and replan if so.

        This is tested even if such reads worked before, since gateways get replaced.
        """
        longest = self.longest_read
        if await self.session.learn_read_limit(block.span[:longest], priority):
            raise _PlanOutdatedError

    async def _isolate(self, block: ReadBlock, read: range, priority: Priority) -> None:
        """Bisect a refused read until the address at fault is found."""
        spans = join(point.span for point in block.points)
        if len(spans) == 1:
            await self.session.unlock_if_locked(priority)
            if not await self._try_part(block, read, priority):
                self.forget(block.points)
                if not block.points[0].bus_counter:
                    await self._rule_out_length(block, priority)
                    self._avoid(block.span, read)
            return

        middle = spans[len(spans) // 2].start
        lower = ReadBlock.around([p for p in block.points if p.address < middle])
        upper = ReadBlock.around([p for p in block.points if p.address >= middle])
        gap = range(lower.span.stop, middle)
        if not (lower_served := await self._try_part(lower, read, priority)):
            await self._isolate(lower, read, priority)
        if (lower_served and not gap) or not await self._try_part(
            upper, read, priority
        ):
            await self._isolate(upper, read, priority)
        elif lower_served:
            await self._rule_out_length(block, priority)
            self._avoid(gap, read)

    async def _try_part(self, part: ReadBlock, read: range, priority: Priority) -> bool:
        """Read part of a refused read, and return False if the part is refused too.

        Where many addresses are refused, a single exception reply counts as a refusal
        without retries, because the poll is waiting.
        """
        if self._refusals.is_widespread(read):
            error = await self.session.ping(part.span)
            if type(error) in (RefusedError, TroubleError):
                return False
        return await self._try(part, priority)

    def _avoid(self, span: range, read: range) -> None:
        hidden = [
            point
            for point in self.model.points
            if not point.bus_counter
            and point.address < span.stop
            and span.start < point.span.stop
        ]
        self.forget(hidden)
        once_served = not self._once_served.isdisjoint(hidden)
        self._refusals.add(span, read, once_served=once_served)
