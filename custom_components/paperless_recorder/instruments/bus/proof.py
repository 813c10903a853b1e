"""Read from a unit, and take only a reply that is provably the answer."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from ..errors import GarbledError, RefusedError, SecondMasterError
from ..protocol import Words
from .line import Priority
from .outstanding import RequestSignature
from .sender import Sender

MAX_REFUSED_PROOFS = 3

type Request = Callable[[], Awaitable[list[int]]]


class Prover:
    """Holds each reply against the outstanding ones. Its caller has the line's turn."""

    def __init__(self, sender: Sender, longest_read: Callable[[], int]) -> None:
        """Read through this sender."""
        self._sender = sender
        self._outstanding = sender.outstanding
        self._traffic = sender.line.traffic
        self._longest_read = longest_read

    def _is_contested(self, words: int) -> bool:
        """Whether a reply of this length could be meant for another master."""
        return (self._sender.unit_id, words) in self._traffic.contested

    async def ask(
        self,
        signature: RequestSignature,
        attempt: Callable[[], Awaitable[Words | None]],
        anchor: range,
        priority: Priority,
    ) -> Words:
        """Make the attempt, after proving the line in step if that is in doubt."""
        if not self._outstanding.has(signature.length):
            had_outstanding = self._outstanding.has_any
            try:
                if (words := await attempt()) is not None:
                    return words
            except RefusedError:
                # All exception replies look alike, so this may be an old one.
                if not had_outstanding:
                    raise

        await self.prove_in_step(anchor, priority)
        if (words := await attempt()) is None:
            raise GarbledError
        return words

    async def prove_in_step(self, anchor: range, priority: Priority) -> None:
        """Get the answer to a read of a length that is not outstanding.

        Replies keep their order, so nothing older can follow it.
        """
        for _ in range(MAX_REFUSED_PROOFS):
            longest = min(len(anchor), self._longest_read())
            counts = [*range(2, longest + 1), 1]
            free = [count for count in counts if not self._is_contested(count)]
            count = self._outstanding.distinct_length(free or counts)
            request = partial(
                self._sender.unit.read_holding_registers, anchor.start, count
            )
            self._sender.statistics.counts["proofs"] += 1
            with suppress(RefusedError):
                if await self.read_once(
                    RequestSignature(anchor.start, count), request, priority
                ):
                    return
                raise GarbledError
        # A locked or foreign device refuses the anchor. That it does so each time,
        # with silence in between, has to do.
        self._outstanding.clear()

    async def read_once(
        self,
        signature: RequestSignature,
        request: Request,
        priority: Priority,
    ) -> Words | None:
        """Return the reply, or None if it could be a copy of the one before."""
        if self._is_contested(signature.length):
            raise SecondMasterError
        sender, traffic = self._sender, self._traffic
        unit_and_length = sender.unit_id, signature.length
        surplus = traffic.surplus[unit_and_length]
        words = await sender.send(signature, request, priority)
        if sender.wire.rtu:
            # If that was another master's reply, ours is next. The pause is due anyway.
            if traffic.contested:
                sender.let_frames_pass()
            await sender.line.wait_for_quiet()
        if (
            len(words) != abs(signature.length)
            or traffic.surplus[unit_and_length] != surplus
        ):
            raise await sender.fail(signature, GarbledError())
        if not self._outstanding.accept(signature, words):
            return None
        sender.line.password_sent.pop(sender.unit_id, None)
        return words
