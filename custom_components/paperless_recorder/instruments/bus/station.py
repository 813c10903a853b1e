"""Read and write one unit's registers, without ever accepting a wrong reply."""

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
from .evidence import ReadEvidence
from .line import Line, Priority
from .outstanding import ACKNOWLEDGEMENT_LENGTH, COUNTER_LENGTH, RequestSignature
from .proof import Prover, Request
from .request_size import longest_read
from .retries import Retries
from .sender import Sender
from .wire import Wire

_LOGGER = logging.getLogger(__name__)

# A read that fails this often, while other reads are answered in between, counts as
# refused.
FAILURES_AS_REFUSAL = 3

type Compose = Callable[[], list[int]]
"""Returns a write's words at the moment of sending, or raises to cancel the write."""


class Station:
    """Register access to one Modbus unit on a shared line.

    Wherever a method takes an `anchor`, that is a block of registers which the unit
    always serves. It is read to resynchronize requests and replies.
    """

    def __init__(
        self,
        unit: ModbusUnit,
        unit_id: int,
        line: Line,
        wire: Wire,
        timeout_factor: Callable[[], float],
    ) -> None:
        """Register as a user of the line, on which the unit's requests will queue.

        Each time-out is multiplied by `timeout_factor()`.
        """
        self.unit_id = unit_id
        self.line = line
        self.wire = wire
        self.size_limits = line.size_limits[unit_id]
        self._unit = unit
        self._user = line.add_user()
        self._sender = Sender(unit, unit_id, line, wire, timeout_factor)
        self._retries = Retries(self._sender, self._user)
        self._prover = Prover(self._sender, lambda: self.longest_read)
        self.statistics = self._sender.statistics
        self.answering_within = self._sender.answering_within

    def close(self) -> None:
        """Unregister from the line."""
        self._sender.close()
        self.line.users.discard(self._user)

    async def pause(self) -> None:
        """Stop sending, and close the port if no other station needs it."""
        self._user.paused = True
        self._sender.epoch += 1
        await self.line.disconnect_if_all_paused()

    def resume(self) -> None:
        """Allow requests again after `pause`."""
        self._user.paused = False

    def expect_delay(self, seconds: float) -> None:
        """Extend time-outs by the response delay that is configured on the unit."""
        self._sender.reply_delay = seconds

    @property
    def epoch(self) -> int:
        """Return a count that grows whenever another device could now be answering."""
        return self._sender.epoch

    @property
    def last_heard(self) -> float:
        """Return when the unit last answered, by the monotonic clock."""
        return self._sender.last_heard

    @property
    def gateway_may_be_down(self) -> bool:
        """Whether the unit's gateway may be down, and a quick retry delays no one.

        That is so if no other unit on the line responds, and no other integration uses
        the line.
        """
        behind_gateway = self.wire.networked and not self.wire.own_port
        return (
            behind_gateway
            and not self.line.meters
            and self._sender.timeout_factor() == 1
        )

    @property
    def longest_read(self) -> int:
        """Return how many words one read may have."""
        return self.wire.max_words or self.size_limits.read

    @property
    def longest_write(self) -> int:
        """Return how many words one write may have."""
        return min(self.wire.max_words or self.size_limits.write, MAX_WRITE)

    async def read(self, span: range, anchor: range, priority: Priority) -> Words:
        """Read registers, in several requests if the span exceeds the size limit."""
        if len(span) <= self.longest_read:
            try:
                return await self._read_span(span, anchor, priority)
            except RefusedError, GarbledError:
                if len(
                    span
                ) <= self.size_limits.served or not await self.learn_read_limit(
                    span, anchor, priority
                ):
                    raise
        longest = self.longest_read
        parts = (span[at : at + longest] for at in range(0, len(span), longest))
        return [w for part in parts for w in await self.read(part, anchor, priority)]

    async def undisputed[T](
        self, reads: Callable[[], Awaitable[T]], lengths: Collection[int] = ()
    ) -> T:
        """Return the result of `reads`, repeated once if a reply is disputed.

        A reply is disputed if it may have been meant for another master. A second
        dispute over a reply of these `lengths` raises `SecondMasterError`.
        """
        for second_try in (False, True):
            evidence = ReadEvidence(self._sender)
            found = await reads()
            evidence.note_replies(lengths)
            await evidence.wait()
            if not evidence.is_disputed(second_try=second_try):
                return found
        raise SecondMasterError

    async def read_with_evidence(
        self, read: Callable[[], Awaitable[Words]], size: int
    ) -> tuple[Words, ReadEvidence]:
        """Run a read of `size` registers, and return its words and its evidence.

        The evidence shows whether the replies may have been another master's.
        """
        evidence = ReadEvidence(self._sender)
        words = await read()
        # A long read is split into parts, and a text's read stops at its terminator.
        size, longest = min(size, len(words)), self.longest_read
        evidence.note_replies(
            {min(size, longest), size % longest or min(size, longest)}
        )
        return words, evidence

    async def prove_order(
        self, evidence: ReadEvidence, anchor: range, priority: Priority
    ) -> None:
        """Complete the evidence for a read by making one more, of another length.

        Replies keep their order, so no reply to the first read can follow.
        """

        async def prove() -> None:
            if (words := evidence.unfollowed_words) is not None:
                self._sender.outstanding.add(words)
                await self._prover.prove_in_step(anchor, priority)

        if evidence.unfollowed_words is not None:
            await self._retries.run(prove, priority)

    async def learn_read_limit(
        self, span: range, anchor: range, priority: Priority
    ) -> bool:
        """Test whether a read failed for its size, and if so store the limit.

        Return whether `span` exceeds the limit.
        """
        if not self.wire.max_words and len(span) <= self.longest_read:
            passes = partial(self._passes, anchor, priority)
            trials = partial(passes, 1), partial(passes, FAILURES_AS_REFUSAL)
            words = await longest_read(span, *trials)
            if words and words < self.longest_read:
                self.size_limits.limit_reads(words, span)
                _LOGGER.info(
                    "Unit %d on %s passes reads of up to %d words",
                    self.unit_id,
                    self.line.name,
                    words,
                )
        return len(span) > self.longest_read

    async def retest_limits(self, anchor: range) -> None:
        """Lift the size limits, unless the read limit is confirmed again.

        The write limit is not tested: the next long write finds it.
        """
        passes = partial(self._passes, anchor, Priority.BACKGROUND, 1)
        span = self.size_limits.too_long
        if span is None or await passes(span) or not await passes(span[:-1]):
            self.size_limits.lift()

    async def _passes(
        self, anchor: range, priority: Priority, failures_left: int, span: range
    ) -> bool:
        try:
            await self._read_span(span, anchor, priority, failures_left)
        except RefusedError, GarbledError:
            return False
        return True

    async def _read_span(
        self,
        span: range,
        anchor: range,
        priority: Priority,
        failures_left: int = FAILURES_AS_REFUSAL,
    ) -> Words:
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        signature = RequestSignature(span.start, len(span))
        words = await self._read(signature, request, anchor, priority, failures_left)
        self.size_limits.served = max(self.size_limits.served, len(span))
        return words

    async def ping(
        self, span: range, quick_timeout: float | None, *, one_shot: bool = False
    ) -> InstrumentError | None:
        """Send one read, and return its error, or None if data came back.

        No response is normal here, so it is neither retried nor counted as a failure of
        the line. `quick_timeout` shortens the time-out once it is known that no gateway
        queues requests. With `one_shot` it applies at once, since no request follows.
        """
        request = partial(self._unit.read_holding_registers, span.start, len(span))
        signature = RequestSignature(span.start, len(span))

        async def once() -> InstrumentError | None:
            sender, priority = self._sender, Priority.BACKGROUND
            if one_shot and quick_timeout:
                reply = await sender.timed(signature, request, priority, quick_timeout)
            else:
                may_queue = (
                    self.wire.through_gateway and self.line.traffic.gateway.delay != 0
                )
                reply = await sender.exchange(
                    signature, request, priority, None if may_queue else quick_timeout
                )
            if isinstance(reply, CannotConnectError | UnexpectedError):
                raise reply
            self._sender.outstanding.add(signature.length)
            if isinstance(reply, InstrumentError):
                return reply
            return None if len(reply) == len(span) else GarbledError()

        return await self._retries.run(once, Priority.BACKGROUND)

    async def read_counter(
        self, sub_function: int, anchor: range, priority: Priority
    ) -> Words:
        """Read a bus counter through Modbus function 08 (diagnostics)."""

        async def request() -> list[int]:
            return [await self._unit.diagnostics(sub_function)]

        signature = RequestSignature(sub_function, COUNTER_LENGTH)
        return await self._read(signature, request, anchor, priority)

    async def _read(
        self,
        signature: RequestSignature,
        request: Request,
        anchor: range,
        priority: Priority,
        failures_left: int = FAILURES_AS_REFUSAL,
    ) -> Words:
        async def attempt() -> Words | None:
            nonlocal failures_left
            try:
                return await self._prover.read_once(signature, request, priority)
            except (NoAnswerError, TroubleError) as error:
                # The length is now outstanding, so the anchor is read before the next
                # try. That shows that other reads are answered.
                failures_left -= not (isinstance(error, TroubleError) and error.is_busy)
                if failures_left > 0:
                    raise
                if isinstance(error, NoAnswerError):
                    raise IgnoredError from None
                raise RefusedError(error.code) from None

        ask = partial(self._prover.ask, signature, attempt, anchor, priority)
        return await self._retries.run(ask, priority)

    async def write(
        self, address: int, compose: Compose, anchor: range
    ) -> LinkError | None:
        """Send a write once, and return None if acknowledged, or else the error.

        If this method raises, nothing was written. An acknowledgement proves little: an
        RS-485 adapter's echo of the request looks the same.
        """

        async def send() -> LinkError | None:
            if self._sender.outstanding.has_any:
                await self._prover.prove_in_step(anchor, Priority.WRITE)
            await self.line.wait_for_quiet()
            words = compose()
            if len(words) == 1:
                request = partial(self._unit.write_register, address, words[0])
            else:
                request = partial(self._unit.write_registers, address, words)
            self._sender.outstanding.note_write(address, words)
            signature = RequestSignature(address, ACKNOWLEDGEMENT_LENGTH)
            try:
                await self._sender.send(signature, request, Priority.WRITE)
            except CannotConnectError:
                raise
            except LinkError as error:
                return error
            return None

        return await self._retries.run(send, Priority.WRITE)
