"""Tell when the replies to a read can no longer soon prove to be another master's.

An RTU reply of the right length passes for ours. If it was not, ours follows it as one
reply too many, and takes about as long as the unit's replies usually do.
"""

import asyncio
from collections.abc import Collection
import time

from .sender import Sender
from .traffic import ReplyRun


class ReadEvidence:
    """The evidence for and against one read. Make it before the first request."""

    def __init__(self, sender: Sender) -> None:
        """Note what has come so far, which says nothing against this read."""
        self._sender = sender
        self._traffic = sender.line.traffic
        self._strays = self._traffic.strays.copy()
        self._repeats = self._traffic.repeats.copy()
        self._units_and_lengths: set[tuple[int, int]] = set()
        self._run: ReplyRun | None = None

    def note_replies(self, lengths: Collection[int]) -> None:
        """Note that the read has just ended, with replies of so many words."""
        self._units_and_lengths = {(self._sender.unit_id, words) for words in lengths}
        self._run = self._traffic.runs.get(self._sender.unit_id)

    @property
    def is_provisional(self) -> bool:
        """Whether more evidence can come. Only RTU on our own connection gives any."""
        return self._run is not None

    @property
    def unfollowed_words(self) -> int | None:
        """Return the last reply's length, unless one of another length has followed."""
        run = self._run
        is_latest = run is self._traffic.runs.get(self._sender.unit_id)
        return run.words if run and is_latest else None

    @property
    def seconds_left(self) -> float:
        """Return for how long our real reply could still arrive."""
        if (run := self._run) is None:
            return 0
        return max(run.ended + self._sender.reply_time(run.words) - time.monotonic(), 0)

    async def wait(self) -> None:
        """Wait until the evidence is complete, and leave the line to others."""
        while seconds := self.seconds_left:  # noqa: ASYNC110
            await asyncio.sleep(seconds)

    def is_disputed(self, *, second_try: bool) -> bool:
        """Whether a reply that the read took may have been another master's.

        Weak evidence is worth a second try, but hides no value: a gateway can double
        every reply, and one of another length is ours only if an exception was too.
        """
        if self._run is None:
            return False
        traffic, unit = self._traffic, self._sender.unit_id
        strays, contested = (traffic.strays - self._strays).keys(), traffic.contested
        if self._units_and_lengths & (strays | contested):
            return True
        return not second_try and (
            any(sender == unit for sender, _ in strays - contested)
            or not self._units_and_lengths.isdisjoint(traffic.repeats - self._repeats)
        )
