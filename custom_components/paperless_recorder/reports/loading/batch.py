"""Find batches, which are the times in which an on/off signal was on."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile

from homeassistant.const import STATE_OFF, STATE_ON

from ...common.presentation import refusal
from ...const import SECONDS_PER_DAY
from ...record.segment import OK, Segment
from ..data_types import Period
from ..wording import Wording

# The search widens in steps, since most batches are recent.
DAYS_BACK = (2, 40, 3660)


@dataclass
class Batch:
    """A time in which a signal was on.

    Only the state "off" ends a batch. A restart or an outage does not.
    """

    start: float
    last_on: float
    last_off: float | None
    """The last moment before the batch at which the signal was known to be off."""
    start_seen: bool
    end: float | None = None
    end_seen: bool = False

    def period(self, now: float) -> Period:
        """Return the time from the batch's first "on" to the next "off", or now."""
        period = Period(self.start, self.end or now)
        if period.seconds <= 0:
            raise refusal("report_end_before_start")
        return period

    def notes(self, say: Wording) -> Iterator[str]:
        """Yield a report's notes on a start or an end that was not seen."""
        if self.last_off is None:
            yield say("note_start_unseen")
        elif not self.start_seen:
            yield say("note_start_in_gap", time=say.moment(self.last_off))
        if self.end is None:
            yield say("note_still_on")
        elif not self.end_seen:
            yield say("note_end_in_gap", time=say.moment(self.last_on))


def last_batch(
    read: Callable[[Period], Iterable[Segment]],
    now: float,
    *,
    ended: bool,
    at: float | None = None,
) -> Batch | None:
    """Return the latest batch that had begun by `at`, or by now.

    With `ended`, a batch that is still running does not count.
    """
    latest = now if at is None else min(at + 0.002, now)
    for days in DAYS_BACK:
        found = batches_in(read(Period(max(0, latest - days * SECONDS_PER_DAY), now)))
        begun = takewhile(lambda each: each.start <= latest, found)
        batch = next(iter(deque((b for b in begun if b.end or not ended), 1)), None)
        if batch and batch.last_off is not None:
            break
    return batch


def batches_in(segments: Iterable[Segment]) -> Iterator[Batch]:
    """Yield each time in which a signal was on."""
    running = last_off = before = None
    for segment in segments:
        ends = [*segment.times[1:], segment.until]
        for time, state, until in zip(segment.times, segment.states, ends, strict=True):
            known = state if segment.status == OK else None
            if known == STATE_ON:
                running = running or Batch(time, until, last_off, before == STATE_OFF)
                running.last_on = until
            elif known == STATE_OFF:
                if running:
                    running.end, running.end_seen = time, before == STATE_ON
                    yield running
                running, last_off = None, until
            before = known
    if running:
        yield running
