"""Exchange words with one unit on a line, and never take a wrong reply."""

from collections.abc import Awaitable, Callable, Collection
from functools import partial
import logging

from modbus_connection import ModbusUnit

from ..errors import (
    CannotConnectError,
    GarbledError,
    IgnoredError,
    InstrumentError,
    LinkError,
    NoAnswerError,
    RefusedError,
    SecondMasterError,
    TroubleError,
    UnexpectedError,
)
from ..protocol import MAX_WRITE, Words
from .line import Line, Priority
from .outstanding import ACKNOWLEDGEMENT_SHAPE, COUNTER_SHAPE, Question
from .proof import Prover, Request
from .receipt import Receipt
from .request_size import longest_read
from .retries import Retries
from .sender import Sender
from .wire import Wire

_LOGGER = logging.getLogger(__name__)

# So many failures, while another read is answered in between, are a refusal.
FAILURES_AS_REFUSAL = 3

type Compose = Callable[[], list[int]]
"""Gives a write's words at the moment of sending, or raises to hold it back."""


class Station:
    """One user's reads and writes of one unit."""

    def __init__(
        self,
        unit: ModbusUnit,
        unit_id: int,
        line: Line,
        wire: Wire,
        patience: Callable[[], float],
    ) -> None:
        """Take the unit, whose requests from now on wait for their turn.

        `patience` gives the factor for a request's time-out.
        """
        self.unit_id = unit_id
        self.line = line
        self.wire = wire
        self.reach = line.reaches[unit_id]
        self._unit = unit
        self._seat = line.take_seat()
        self._sender = Sender(unit, unit_id, line, wire, patience)
        self._retries = Retries(self._sender, self._seat)
        self._prover = Prover(self._sender, lambda: self.longest_read)
        self.statistics = self._sender.statistics
        self.answering_within = self._sender.answering_within

    def close(self) -> None:
        """Leave the line."""
        self._sender.close()
        self.line.seats.discard(self._seat)

    async def pause(self) -> None:
        """Send nothing more, and let go of the port if no other station needs it."""
        self._seat.paused = True
        self._sender.epoch += 1
        await self.line.rest_if_all_paused()

    def resume(self) -> None:
        """End a pause."""
        self._seat.paused = False

    def expect_delay(self, seconds: float) -> None:
        """Take how long the unit is set to wait before it answers."""
        self._sender.reply_delay = seconds

    @property
    def epoch(self) -> int:
        """Return a number that grows whenever another unit could have stepped in."""
        return self._sender.epoch

    @property
    def last_heard(self) -> float:
        """Return when the unit last answered, by the monotonic clock."""
        return self._sender.last_heard

    @property
    def gateway_may_be_down(self) -> bool:
        """Whether trying again soon can help, and holds up nobody who gets answers."""
        behind_gateway = self.wire.networked and not self.wire.own_port
        return behind_gateway and not self.line.meters and self._sender.patience() == 1

    @property
    def longest_read(self) -> int:
        """Return how many words one read may have."""
        return self.wire.max_words or self.reach.read

    @property
    def longest_write(self) -> int:
        """Return how many words one write may have."""
        return min(self.wire.max_words or self.reach.write, MAX_WRITE)

    async def read(self, span: range, anchor: range, priority: Priority) -> Words:
        """Read registers. `anchor` names others that the unit always serves."""
        if len(span) <= self.longest_read:
            try:
                return await self._read_span(span, anchor, priority)
            except RefusedError, GarbledError:
                if len(span) <= self.reach.served or not await self.learn_reach(
                    span, anchor, priority
                ):
                    raise
        longest = self.longest_read
        parts = (span[at : at + longest] for at in range(0, len(span), longest))
        return [w for part in parts for w in await self.read(part, anchor, priority)]

    async def undisputed[T](
        self, reads: Callable[[], Awaitable[T]], lengths: Collection[int] = ()
    ) -> T:
        """Return what some reads find, having repeated them if a reply is disputed.

        A second dispute over a reply of these `lengths` is an error.
        """
        for second_try in (False, True):
            receipt = Receipt(self._sender)
            found = await reads()
            receipt.note_replies(lengths)
            await receipt.wait()
            if not receipt.is_disputed(second_try=second_try):
                return found
        raise SecondMasterError

    async def with_receipt(
        self, read: Callable[[], Awaitable[Words]], size: int
    ) -> tuple[Words, Receipt]:
        """Make a read of so many registers, and follow whether it got our replies."""
        receipt = Receipt(self._sender)
        words = await read()
        # A long read goes in parts, and that of a text ends at its terminator.
        size, longest = min(size, len(words)), self.longest_read
        receipt.note_replies({min(size, longest), size % longest or min(size, longest)})
        return words, receipt

    async def prove_order(
        self, receipt: Receipt, anchor: range, priority: Priority
    ) -> None:
        """Have a later read answered, which no reply to the receipt's can follow."""

        async def prove() -> None:
            if (words := receipt.unfollowed_words) is not None:
                self._sender.ledger.owe(words)
                await self._prover.prove_in_step(anchor, priority)

        if receipt.unfollowed_words is not None:
            await self._retries.run(prove, priority)

    async def learn_reach(self, span: range, anchor: range, priority: Priority) -> bool:
        """Return whether a read failed for its length, having noted the limit."""
        if not self.wire.max_words and len(span) <= self.longest_read:
            passes = partial(self._passes, anchor, priority)
            trials = partial(passes, 1), partial(passes, FAILURES_AS_REFUSAL)
            words = await longest_read(span, *trials)
            if words and words < self.longest_read:
                self.reach.limit_reads(words, span)
                _LOGGER.info(
                    "Unit %d on %s passes reads of up to %d words",
                    self.unit_id,
                    self.line.name,
                    words,
                )
        return len(span) > self.longest_read

    async def retest_limits(self, anchor: range) -> None:
        """Lift the limits unless they show again. A write's is left to the next."""
        passes = partial(self._passes, anchor, Priority.BACKGROUND, 1)
        span = self.reach.too_long
        if span is None or await passes(span) or not await passes(span[:-1]):
            self.reach.lift()

    async def _passes(
        self, anchor: range, priority: Priority, strikes: int, span: range
    ) -> bool:
        try:
            await self._read_span(span, anchor, priority, strikes)
        except RefusedError, GarbledError:
            return False
        return True

    async def _read_span(
        self,
        span: range,
        anchor: range,
        priority: Priority,
        strikes: int = FAILURES_AS_REFUSAL,
    ) -> Words:
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        question = Question(span.start, len(span))
        words = await self._read(question, request, anchor, priority, strikes)
        self.reach.served = max(self.reach.served, len(span))
        return words

    async def ping(
        self, span: range, hurry: float | None, *, glance: bool = False
    ) -> InstrumentError | None:
        """Send one read, and return what came in place of data.

        Silence is the rule here, so it is neither retried nor held against the line.
        `hurry` shortens the time-out, once it is known that no queue can build up. For
        a `glance` it does so at once, since no request follows.
        """
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        question = Question(span.start, len(span))

        async def once() -> InstrumentError | None:
            sender, priority = self._sender, Priority.BACKGROUND
            if glance and hurry:
                reply = await sender.timed(question, request, priority, hurry)
            else:
                may_queue = (
                    self.wire.through_gateway and self.line.traffic.gateway.delay != 0
                )
                reply = await sender.exchange(
                    question, request, priority, None if may_queue else hurry
                )
            if isinstance(reply, CannotConnectError | UnexpectedError):
                raise reply
            self._sender.ledger.owe(question.shape)
            if isinstance(reply, InstrumentError):
                return reply
            return None if len(reply) == len(span) else GarbledError()

        return await self._retries.run(once, Priority.BACKGROUND)

    async def read_counter(
        self, sub_function: int, anchor: range, priority: Priority
    ) -> Words:
        """Read a bus counter of function 08."""

        async def request() -> list[int]:
            return [await self._unit.diagnostics(sub_function)]

        question = Question(sub_function, COUNTER_SHAPE)
        return await self._read(question, request, anchor, priority)

    async def _read(
        self,
        question: Question,
        request: Request,
        anchor: range,
        priority: Priority,
        strikes: int = FAILURES_AS_REFUSAL,
    ) -> Words:
        async def attempt() -> Words | None:
            nonlocal strikes
            try:
                return await self._prover.read_once(question, request, priority)
            except (NoAnswerError, TroubleError) as error:
                # A shape that is owed makes the anchor answer before the next try.
                strikes -= not (isinstance(error, TroubleError) and error.is_busy)
                if strikes > 0:
                    raise
                if isinstance(error, NoAnswerError):
                    raise IgnoredError from None
                raise RefusedError(error.code) from None

        ask = partial(self._prover.ask, question, attempt, anchor, priority)
        return await self._retries.run(ask, priority)

    async def write(
        self, address: int, compose: Compose, anchor: range
    ) -> LinkError | None:
        """Send a write once, and return what came in place of its acknowledgement.

        If it raises, nothing was written. An acknowledgement proves little:
        an adapter's echo looks just like one.
        """

        async def send() -> LinkError | None:
            if self._sender.ledger.in_doubt:
                await self._prover.prove_in_step(anchor, Priority.WRITE)
            await self.line.wait_for_quiet()
            words = compose()
            if len(words) == 1:
                request = partial(self._unit.write_register, address, words[0])
            else:
                request = partial(self._unit.write_registers, address, words)
            self._sender.ledger.note_write(address, words)
            question = Question(address, ACKNOWLEDGEMENT_SHAPE)
            try:
                await self._sender.send(question, request, Priority.WRITE)
            except CannotConnectError:
                raise
            except LinkError as error:
                return error
            return None

        return await self._retries.run(send, Priority.WRITE)
