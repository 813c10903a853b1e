"""Detect that a read may have received a reply meant for another Modbus master.

Any RTU reply of the right length is accepted as ours. If it was another master's, our
real reply follows as a surplus one, after about the unit's usual response time.
"""

import asyncio
from collections import Counter
from collections.abc import Collection
import time

from .sender import Sender
from .traffic import ReplyRun


class ReadEvidence:
    """The traffic observed during and after one read, to judge its replies by.

    Create it before the read's first request.
    """

    def __init__(self, sender: Sender) -> None:
        """Copy the traffic counters, so that earlier surplus replies do not count."""
        self._sender = sender
        self._traffic = sender.line.traffic
        self._strays = dict(self._traffic.strays)
        self._repeats = dict(self._traffic.repeats)
        self._units_and_lengths: set[tuple[int, int]] = set()
        self._run: ReplyRun | None = None

    def note_replies(self, lengths: Collection[int]) -> None:
        """Note that the read has ended, and the lengths of its replies in words."""
        self._units_and_lengths = {(self._sender.unit_id, words) for words in lengths}
        self._run = self._traffic.runs.get(self._sender.unit_id)

    @property
    def is_provisional(self) -> bool:
        """Whether later traffic can still show that a reply was not ours.

        Such traffic is visible only with RTU on the integration's own connection.
        """
        return self._run is not None

    @property
    def unfollowed_words(self) -> int | None:
        """Return the length of the read's last reply, while that reply is in doubt.

        Return None once a reply of another length has followed from the same unit.
        """
        run = self._run
        is_latest = run is self._traffic.runs.get(self._sender.unit_id)
        return run.words if run and is_latest else None

    @property
    def seconds_left(self) -> float:
        """Return for how many more seconds our real reply could arrive."""
        if (run := self._run) is None:
            return 0
        return max(run.ended + self._sender.reply_time(run.words) - time.monotonic(), 0)

    async def wait(self) -> None:
        """Wait until our real reply is overdue, without occupying the line."""
        while seconds := self.seconds_left:  # noqa: ASYNC110
            await asyncio.sleep(seconds)

    def is_disputed(self, *, second_try: bool) -> bool:
        """Whether a reply that the read accepted may have been another master's.

        Weak evidence counts on the first try only, so it causes a repeat but never
        hides a value. A duplicate reply is weak, because a gateway can double every
        reply. So is a stray reply of another length, which can be ours only if an
        exception reply was accepted in its place.
        """
        if self._run is None:
            return False
        traffic, unit = self._traffic, self._sender.unit_id
        strays = (traffic.strays - Counter(self._strays)).keys()
        contested = traffic.contested
        if self._units_and_lengths & (strays | contested):
            return True
        return not second_try and (
            any(sender == unit for sender, _ in strays - contested)
            or not self._units_and_lengths.isdisjoint(
                traffic.repeats - Counter(self._repeats)
            )
        )
