"""Send one request to one unit, and leave the line ready for the next request."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
import logging
import math
import time

from modbus_connection import ModbusConnectionError, ModbusUnit

from ..errors import (
    CannotConnectError,
    GarbledError,
    GatewayTimeoutError,
    InstrumentError,
    MisnumberedError,
    NoAnswerError,
    RefusedError,
    SlowStartError,
    TroubleError,
)
from ..protocol import MAX_FRAME_CHARACTERS, READ_OVERHEAD_CHARACTERS
from .line import Line, Priority
from .outstanding import RequestSignature
from .statistics import Statistics
from .transaction import TimedRequest
from .wire import Wire

_LOGGER = logging.getLogger(__name__)

SETTLE_SECONDS = 0.15
REPLY_TIME_FACTOR = 1.5


class Sender:
    """Sends one unit's requests with the right time-outs and pauses.

    The caller must have acquired the line.
    """

    def __init__(
        self,
        unit: ModbusUnit,
        unit_id: int,
        line: Line,
        wire: Wire,
        timeout_factor: Callable[[], float],
    ) -> None:
        """Wrap a Modbus unit. Each time-out is multiplied by `timeout_factor()`."""
        self.unit = unit
        self.unit_id = unit_id
        self.line = line
        self.wire = wire
        self.timeout_factor = timeout_factor
        self.outstanding = line.outstanding[unit_id]
        self.statistics = Statistics()
        self.epoch = 0
        """A count of the events after which another instrument could be answering."""
        self.last_heard = -math.inf
        self.reply_delay = 0.0
        """The response delay that is configured on the unit, in seconds."""
        self._first_answer: asyncio.Timeout | None = None
        self.close = unit.on_connection_lost(self._connection_lost)

    @asynccontextmanager
    async def answering_within(self, seconds: float | None) -> AsyncIterator[None]:
        """Abort the block with `SlowStartError` unless the unit answers in time."""
        try:
            async with asyncio.timeout(seconds) as self._first_answer:
                yield
        except TimeoutError:
            raise SlowStartError from None
        finally:
            self._first_answer = None

    def _connection_lost(self) -> None:
        self.epoch += 1
        self.statistics.counts["connections_lost"] += 1

    async def send[T](
        self,
        signature: RequestSignature,
        request: Callable[[], Awaitable[T]],
        priority: Priority,
    ) -> T:
        """Return a request's reply, or record its failure and raise the error."""
        reply = await self.exchange(signature, request, priority)
        if isinstance(reply, InstrumentError):
            raise await self.fail(signature, reply)
        self._heard()
        return reply

    async def exchange[T](
        self,
        signature: RequestSignature,
        request: Callable[[], Awaitable[T]],
        priority: Priority,
        timeout: float | None = None,  # noqa: ASYNC109
    ) -> T | InstrumentError:
        """Return a request's reply or its error, without recording a failure.

        The time-out allows for the unit's response delay and for a gateway's queue.
        """
        seconds = (
            (timeout or self.wire.timeout) + self.reply_delay
        ) * self.timeout_factor()
        if not self.wire.through_gateway:
            return await self.timed(signature, request, priority, seconds)
        gateway = self.line.traffic.gateway
        await gateway.wait_for_backlog(seconds)
        began, late_replies = time.monotonic(), gateway.late_replies
        reply = await self.timed(signature, request, priority, gateway.timeout(seconds))
        if isinstance(reply, GatewayTimeoutError):
            gateway.note_delay(time.monotonic() - began)
        elif gateway.late_replies != late_replies:
            self.line.failures_in_a_row = 0  # The connection itself works.
        elif isinstance(reply, NoAnswerError):
            gateway.note_silence()
        return reply

    async def timed[T](
        self,
        signature: RequestSignature,
        request: Callable[[], Awaitable[T]],
        priority: Priority,
        seconds: float,
    ) -> T | InstrumentError:
        """Return a request's reply or error, with a time-out of exactly `seconds`."""
        await self.line.wait_for_quiet()
        self.statistics.note_request()
        began, epoch = time.monotonic(), self.epoch
        was_connected = self.unit.connected

        def sent() -> bool:
            return was_connected or self.unit.connected or epoch != self.epoch

        try:
            reply = await TimedRequest(sent, seconds, self.line.log_unexpected).run(
                request
            )
        except asyncio.CancelledError:
            self.outstanding.add(signature.length)
            if self.wire.rtu:
                # The next request would collide with the reply.
                self.let_frames_pass(self.reply_delay)
            raise
        finally:
            spent = time.monotonic() - began + self.wire.pause
            self.statistics.seconds[priority] += spent
            self.line.keep_quiet(self.wire.pause)
        if type(reply) is NoAnswerError and self.line.traffic.misnumbered:
            return MisnumberedError()
        return reply

    def let_frames_pass(self, delay: float = 0) -> None:
        """Keep the line quiet long enough for a pending reply to arrive."""
        longest = MAX_FRAME_CHARACTERS * self.wire.character_time
        self.line.keep_quiet(delay + SETTLE_SECONDS + longest)

    def reply_time(self, words: int) -> float:
        """Return the seconds that an RTU reply can take, by the unit's recent ones."""

        def on_the_wire(words: int) -> float:
            return (READ_OVERHEAD_CHARACTERS + 2 * words) * self.wire.character_time

        timed = self.line.traffic.reply_times[self.unit_id]
        slowest = max([0, *(seconds - on_the_wire(n) for seconds, n in timed)])
        expected = SETTLE_SECONDS + on_the_wire(words) + REPLY_TIME_FACTOR * slowest
        return min(expected, self.wire.timeout + self.reply_delay)

    def _heard(self) -> None:
        self.last_heard = time.monotonic()
        if self._first_answer and not self._first_answer.expired():
            self._first_answer.reschedule(None)
        self.line.own_port_heard |= self.wire.own_port
        self.line.failures_in_a_row = 0

    async def fail(
        self, signature: RequestSignature, error: InstrumentError
    ) -> InstrumentError:
        """Record a failed request, ready the line for the next, and return `error`."""
        _LOGGER.debug("Unit %s, %s: %s", self.unit_id, signature, error)
        self.statistics.note_error(error)
        self.epoch += isinstance(error, CannotConnectError | NoAnswerError)
        if isinstance(error, CannotConnectError):
            self.line.traffic.gateway.note_outage()
            return error
        refused = isinstance(error, RefusedError)
        # JUMO's own Ethernet port numbers its replies, so one lost reply there needs no
        # resynchronization.
        harmless = refused or (
            self.wire.own_port
            and type(error) is NoAnswerError
            and not self.line.failures_in_a_row
            and self.last_heard > 0
        )
        if not harmless or self.outstanding.has_any:
            self.outstanding.add(signature.length)
        if self.wire.rtu and not isinstance(error, NoAnswerError):
            # If this reply was for an earlier request, the right one is about to
            # arrive. The Modbus libraries discard what arrives while no request is
            # waiting.
            self.let_frames_pass()
        elif self.wire.through_gateway and isinstance(error, GarbledError):
            # The right reply may be about to arrive here too. Each new connection
            # counts its transactions from 1, so without a wait every request could get
            # the reply to the previous one.
            self.let_frames_pass(self.reply_delay)
        if refused:
            self._heard()
            return error
        if isinstance(error, TroubleError):
            self.line.failures_in_a_row = 0  # The connection itself works.
            return error
        # Reconnecting clears a truncated frame from tmodbus's buffer, and revives a
        # gateway that hangs. It happens later on JUMO's own Ethernet port, which is
        # blocked for a while after a close.
        self.line.failures_in_a_row += 1
        if self.line.failures_in_a_row % (6 if self.wire.own_port else 2) == 0:
            with suppress(ModbusConnectionError):
                await self.unit.disconnect()
            self.line.note_closed()
            self.line.traffic.gateway.note_outage()
        return error
