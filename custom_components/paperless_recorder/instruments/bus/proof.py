"""Read from a unit, and accept only a reply that provably answers the request."""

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
    """Checks a unit's replies against the outstanding ones, and resynchronizes.

    The caller must have acquired the line.
    """

    def __init__(self, sender: Sender, longest_read: Callable[[], int]) -> None:
        """Read through `sender`. `longest_read` gives the limit in words."""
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
        """Return the words that `attempt` reads, resynchronizing first if in doubt.

        `anchor` is a block of registers that the unit always serves.
        """
        if not self._outstanding.has(signature.length):
            had_outstanding = self._outstanding.has_any
            try:
                if (words := await attempt()) is not None:
                    return words
            except RefusedError:
                # All exception replies look alike, so this one may be for an earlier
                # request.
                if not had_outstanding:
                    raise

        await self.prove_in_step(anchor, priority)
        if (words := await attempt()) is None:
            raise GarbledError
        return words

    async def prove_in_step(self, anchor: range, priority: Priority) -> None:
        """Make sure that no reply to an earlier request can still arrive.

        This reads from `anchor`, with a length that is not outstanding. Replies keep
        their order, so no older reply can follow the one to this read.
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
        # A locked or different device refuses the anchor's registers. Repeated refusals
        # with silence in between have to suffice as proof.
        self._outstanding.clear()

    async def read_once(
        self,
        signature: RequestSignature,
        request: Request,
        priority: Priority,
    ) -> Words | None:
        """Return a read's words, or None if they may duplicate the previous reply."""
        if self._is_contested(signature.length):
            raise SecondMasterError
        sender, traffic = self._sender, self._traffic
        unit_and_length = sender.unit_id, signature.length
        surplus = traffic.surplus[unit_and_length]
        words = await sender.send(signature, request, priority)
        if sender.wire.rtu:
            # If the reply was for another master, ours comes next. Waiting for it here
            # costs nothing, since the pause is due anyway.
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
