"""Exchange words with one unit on a line, and never take a wrong reply."""

import asyncio
from collections import Counter, defaultdict, deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
import logging
import math
import time

from modbus_connection import ModbusConnectionError, ModbusUnit

from ..errors import (
    CannotConnectError,
    GarbledError,
    IgnoredError,
    InstrumentError,
    LinkError,
    MisnumberedError,
    NoAnswerError,
    PausedError,
    RefusedError,
    SecondMasterError,
    SlowStartError,
    TroubleError,
)
from ..protocol import LONGEST_FRAME, MAX_WRITE, Words
from .line import Line, Priority
from .outstanding import ACKNOWLEDGEMENT_SHAPE, COUNTER_SHAPE, Question
from .request_size import longest_read
from .transaction import Exchange
from .wire import Wire

_LOGGER = logging.getLogger(__name__)

RECENT_REQUESTS = 200
ATTEMPTS = 4
# After an exception such as "busy". The line is free for others meanwhile.
RETRY_WAITS = (0.2, 0.4, 0.8)
REFUSED_PROOFS = 3
# So many failures, while another read is answered in between, are a refusal.
STRIKES_TO_REFUSE = 3
SETTLE_TIME = 0.15
REOPEN_DELAY = 0.1
type Request = Callable[[], Awaitable[list[int]]]
type Compose = Callable[[], list[int]]
"""Gives a write's words at the moment of sending, or raises to hold it back."""


class Station:
    """One user's access to one unit. This is the only place that retries a read."""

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
        self._patience = patience
        self.unit_id = unit_id
        self.line = line
        self.wire = wire
        self.epoch = 0
        """Grows whenever another instrument could have taken this one's place."""
        self.last_heard = -math.inf
        self.paused = False
        self.reply_delay = 0.0
        """How long the unit is set to wait before it answers."""
        self.statistics: Counter[str] = Counter()
        self.failed: deque[bool] = deque(maxlen=RECENT_REQUESTS)
        """Whether each recent request failed. A refusal is an answer."""
        self.seconds: defaultdict[Priority, float] = defaultdict(float)
        """How long requests of each priority have occupied the line."""
        self._unit = unit
        self._ledger = line.ledgers[unit_id]
        self._silences_allowed = 2
        self._first_answer: asyncio.Timeout | None = None
        self._unsubscribe = unit.on_connection_lost(self._connection_lost)
        line.stations.add(self)

    async def pause(self) -> None:
        """Send nothing more, and let go of the port if no other station needs it."""
        self.paused = True
        self.epoch += 1
        await self.line.rest_if_all_paused()

    def _check_not_paused(self) -> None:
        if self.paused:
            raise PausedError

    def close(self) -> None:
        """Leave the line."""
        self._unsubscribe()
        self.line.stations.discard(self)

    @asynccontextmanager
    async def answering_within(self, seconds: float | None) -> AsyncIterator[None]:
        """Give up on what is inside, unless the unit is heard within this time."""
        try:
            async with asyncio.timeout(seconds) as self._first_answer:
                yield
        except TimeoutError:
            raise SlowStartError from None
        finally:
            self._first_answer = None

    def _connection_lost(self) -> None:
        self.epoch += 1
        self.statistics["connections_lost"] += 1

    @property
    def gateway_may_be_down(self) -> bool:
        """Whether trying again soon can help, and holds up nobody who gets answers."""
        behind_gateway = self.wire.networked and not self.wire.own_port
        return behind_gateway and not self.line.meters and self._patience() == 1

    @property
    def longest_read(self) -> int:
        """Return how many words one read may have."""
        return self.wire.max_words or self.line.reach.read

    @property
    def longest_write(self) -> int:
        """Return how many words one write may have."""
        return min(self.wire.max_words or self.line.reach.write, MAX_WRITE)

    def is_contested(self, words: int) -> bool:
        """Whether a reply of this length could be meant for another master."""
        return (self.unit_id, words) in self.line.traffic.contested

    async def read(self, span: range, anchor: range, priority: Priority) -> Words:
        """Read registers. `anchor` names others that the unit always serves."""
        if len(span) <= self.longest_read:
            try:
                return await self._read_span(span, anchor, priority)
            except RefusedError, GarbledError:
                if len(span) <= self.line.reach.served or not await self.learn_reach(
                    span, anchor, priority
                ):
                    raise
        longest = self.longest_read
        parts = (span[at : at + longest] for at in range(0, len(span), longest))
        return [w for part in parts for w in await self.read(part, anchor, priority)]

    async def learn_reach(self, span: range, anchor: range, priority: Priority) -> bool:
        """Return whether a read failed for its length, having noted the limit."""

        async def passes(strikes: int, part: range) -> bool:
            try:
                await self._read_span(part, anchor, priority, strikes)
            except RefusedError, GarbledError:
                return False
            return True

        if not self.wire.max_words and len(span) <= self.longest_read:
            trials = partial(passes, 1), partial(passes, STRIKES_TO_REFUSE)
            words = await longest_read(span, *trials)
            if words and words < self.longest_read:
                self.line.reach.limit_reads(words)
                _LOGGER.info("%s passes reads of up to %d words", self.line.name, words)
        return len(span) > self.longest_read

    async def _read_span(
        self,
        span: range,
        anchor: range,
        priority: Priority,
        strikes: int = STRIKES_TO_REFUSE,
    ) -> Words:
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        question = Question(span.start, len(span))
        words = await self._read(question, request, anchor, priority, strikes)
        self.line.reach.served = max(self.line.reach.served, len(span))
        return words

    async def knock(self, span: range) -> InstrumentError | None:
        """Send one read, and return what came in place of data.

        Silence is the rule here, so it is neither retried nor held against the line.
        """
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        question = Question(span.start, len(span))

        async def once() -> InstrumentError | None:
            reply = await self._exchange(question, request, Priority.BACKGROUND)
            if isinstance(reply, CannotConnectError):
                raise reply
            self._ledger.owe(question.shape)
            if isinstance(reply, InstrumentError):
                return reply
            return None if len(reply) == len(span) else GarbledError()

        return await self._in_turn(once, Priority.BACKGROUND)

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
        strikes: int = STRIKES_TO_REFUSE,
    ) -> Words:
        async def attempt() -> Words | None:
            nonlocal strikes
            try:
                return await self._try(question, request, priority)
            except (NoAnswerError, TroubleError) as error:
                # A shape that is owed makes the anchor answer before the next try.
                strikes -= not (isinstance(error, TroubleError) and error.is_busy)
                if strikes > 0:
                    raise
                if isinstance(error, NoAnswerError):
                    raise IgnoredError from None
                raise RefusedError(error.code) from None

        ask = partial(self._ask, question, attempt, anchor, priority)
        return await self._in_turn(ask, priority)

    async def write(
        self, address: int, compose: Compose, anchor: range
    ) -> LinkError | None:
        """Send a write once, and return what came in place of its acknowledgement.

        If it raises, nothing was written. An acknowledgement proves little:
        an adapter's echo looks just like one.
        """

        async def send() -> LinkError | None:
            if self._ledger.in_doubt:
                await self._prove_in_step(anchor, Priority.WRITE)
            await self.line.wait_for_quiet()
            words = compose()
            if len(words) == 1:
                request = partial(self._unit.write_register, address, words[0])
            else:
                request = partial(self._unit.write_registers, address, words)
            self._ledger.note_write(address, words)
            question = Question(address, ACKNOWLEDGEMENT_SHAPE)
            try:
                await self._send(question, request, Priority.WRITE)
            except CannotConnectError:
                raise
            except LinkError as error:
                return error
            return None

        return await self._in_turn(send, Priority.WRITE)

    async def _in_turn[T](
        self, exchange: Callable[[], Awaitable[T]], priority: Priority
    ) -> T:
        attempts = silences = 0
        wait = 0.0
        while True:
            if wait:
                await asyncio.sleep(wait)
            self._check_not_paused()
            await self.line.acquire(priority)
            try:
                self._check_not_paused()
                return await exchange()
            except PausedError:
                raise
            except LinkError as error:
                if error.key == "serial_port_busy" and self.line.may_be_closing:
                    self.line.keep_quiet(REOPEN_DELAY)
                    continue
                attempts += 1
                silences += isinstance(error, NoAnswerError)
                if (
                    isinstance(error, CannotConnectError | SecondMasterError)
                    or attempts == ATTEMPTS
                    or silences >= self._silences_allowed
                ):
                    # From now on it costs the line one time-out a poll.
                    self._silences_allowed = 1
                    raise
                wait = RETRY_WAITS[attempts - 1] * isinstance(error, TroubleError)
            finally:
                self.line.release()

    async def _ask(
        self,
        question: Question,
        attempt: Callable[[], Awaitable[Words | None]],
        anchor: range,
        priority: Priority,
    ) -> Words:
        if not self._ledger.owes(question.shape):
            was_in_doubt = self._ledger.in_doubt
            try:
                if (words := await attempt()) is not None:
                    return words
            except RefusedError:
                # All exception replies look alike, so this may be an old one.
                if not was_in_doubt:
                    raise

        await self._prove_in_step(anchor, priority)
        if (words := await attempt()) is None:
            raise GarbledError
        return words

    async def _prove_in_step(self, anchor: range, priority: Priority) -> None:
        """Get the answer to a read of a length that is not outstanding.

        Replies keep their order, so nothing older can follow it.
        """
        for _ in range(REFUSED_PROOFS):
            longest = min(len(anchor), self.longest_read)
            counts = [*range(2, longest + 1), 1]
            free = [count for count in counts if not self.is_contested(count)]
            count = self._ledger.unmistakable(free or counts)
            request = partial(self._unit.read_holding_registers, anchor.start, count)
            self.statistics["proofs"] += 1
            with suppress(RefusedError):
                if await self._try(Question(anchor.start, count), request, priority):
                    return
                raise GarbledError
        # A locked or foreign device refuses the anchor. That it does so each time,
        # with silence in between, has to do.
        self._ledger.settle()

    async def _try(
        self,
        question: Question,
        request: Request,
        priority: Priority,
    ) -> Words | None:
        """Return the reply, or None if it could be a copy of the one before."""
        if self.is_contested(question.shape):
            raise SecondMasterError
        traffic, shape = self.line.traffic, (self.unit_id, question.shape)
        surplus = traffic.surplus[shape]
        words = await self._send(question, request, priority)
        if self.wire.rtu:
            # If that was another master's reply, ours is next. The pause is due anyway.
            if traffic.contested:
                self._let_frames_pass()
            await self.line.wait_for_quiet()
        if len(words) != abs(question.shape) or traffic.surplus[shape] != surplus:
            raise await self._fail(question, GarbledError())
        if not self._ledger.accept(question, words):
            return None
        self.line.password_sent.pop(self.unit_id, None)
        return words

    async def _send[T](
        self,
        question: Question,
        request: Callable[[], Awaitable[T]],
        priority: Priority,
    ) -> T:
        reply = await self._exchange(question, request, priority)
        if isinstance(reply, InstrumentError):
            raise await self._fail(question, reply)
        self._heard()
        return reply

    async def _exchange[T](
        self,
        question: Question,
        request: Callable[[], Awaitable[T]],
        priority: Priority,
    ) -> T | InstrumentError:
        await self.line.wait_for_quiet()
        self.statistics["requests"] += 1
        self.failed.append(False)
        began, epoch = time.monotonic(), self.epoch
        was_connected = self._unit.connected

        def sent() -> bool:
            return was_connected or self._unit.connected or epoch != self.epoch

        seconds = (self.wire.timeout + self.reply_delay) * self._patience()
        try:
            reply = await Exchange(sent, seconds).run(request)
        except asyncio.CancelledError:
            self._ledger.owe(question.shape)
            if self.wire.rtu:
                # The next request would collide with the reply.
                self._let_frames_pass(self.reply_delay)
            raise
        finally:
            self.seconds[priority] += time.monotonic() - began + self.wire.pause
            self.line.keep_quiet(self.wire.pause)
        if type(reply) is NoAnswerError and self.line.traffic.misnumbered:
            return MisnumberedError()
        return reply

    def _let_frames_pass(self, delay: float = 0) -> None:
        longest = LONGEST_FRAME * self.wire.character_time
        self.line.keep_quiet(delay + SETTLE_TIME + longest)

    def _heard(self) -> None:
        self.last_heard = time.monotonic()
        if self._first_answer and not self._first_answer.expired():
            self._first_answer.reschedule(None)
        self.line.own_port_heard |= self.wire.own_port
        self.line.failures_in_a_row = 0
        self._silences_allowed = ATTEMPTS - 1

    async def _fail(
        self, question: Question, error: InstrumentError
    ) -> InstrumentError:
        """Account for a failed request, and leave the line fit for the next."""
        _LOGGER.debug("Unit %s, %s: %s", self.unit_id, question, error)
        self.statistics[error.key] += 1
        self.failed[-1] = isinstance(error, LinkError)
        self.epoch += isinstance(error, CannotConnectError | NoAnswerError)
        if isinstance(error, CannotConnectError):
            return error
        refused = isinstance(error, RefusedError)
        # JUMO's own port numbers its replies, so one loss there needs no proof.
        harmless = refused or (
            self.wire.own_port
            and type(error) is NoAnswerError
            and not self.line.failures_in_a_row
            and self.last_heard > 0
        )
        if not harmless or self._ledger.in_doubt:
            self._ledger.owe(question.shape)
        if self.wire.rtu and not isinstance(error, NoAnswerError):
            # If this was an older reply, the right one is about to arrive. The
            # libraries drop what comes while no request is waiting.
            self._let_frames_pass()
        if refused:
            self._heard()
            return error
        if isinstance(error, TroubleError):
            self.line.failures_in_a_row = 0  # The connection itself works.
            return error
        # Reopening empties tmodbus's buffer of a cut frame, and wakes a gateway
        # that hangs. It is put off on JUMO's own port, which is then blocked.
        self.line.failures_in_a_row += 1
        if self.line.failures_in_a_row % (6 if self.wire.own_port else 2) == 0:
            with suppress(ModbusConnectionError):
                await self._unit.disconnect()
            self.line.note_closed()
        return error
