"""Find a period's alarms and probe failures, each with its acknowledgement."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from homeassistant.const import STATE_ON

from ...alarms.alarm import Alarm
from ...record.segment import OK, Segment
from ..data_types import SourceEntity
from ..request import Scope
from ..wording import Wording

# An alarm that is on before and after so short a gap is one alarm.
MAX_BRIDGED_GAP_SECONDS = 60
# A collective alarm and its cause can show a poll or two apart.
MAX_LAG_SECONDS = 15

type IncidentState = str | bool | None
"""What is wrong, False if nothing is, or None if that is not known."""


@dataclass(order=True)
class Incident:
    """An alarm or a probe failure."""

    start: float
    name: str
    what: str
    end: float = field(compare=False)
    ended: bool = field(compare=False)
    """False if the incident lasted into a gap, or beyond the period."""
    alarm: Alarm | None = field(compare=False, default=None)
    """The journal's alarm, which has the acknowledgement and the notifications."""


class Incidents:
    """Finds the incidents in recorded signals, and matches the journal's alarms.

    Ask for collective alarms last, since those that other alarms explain are left out.
    """

    def __init__(self, alarms: Sequence[Alarm], scope: Scope, wording: Wording) -> None:
        """Take the journal's alarms of the period."""
        self._alarms = alarms
        self._scope = scope
        self._say = wording
        self._by_point = defaultdict[str, list[Alarm]](list)
        for alarm in alarms:
            self._by_point[alarm.point].append(alarm)
        self._listed: set[Alarm] = set()
        self._causes: list[tuple[float, float]] = []

    def alarms_of(self, source: SourceEntity, suffix: str = "") -> Sequence[Alarm]:
        """Return the journal's alarms whose point is an entity's key plus `suffix`."""
        if not source.recorded or source.recorded[0] != self._scope.instrument_id:
            return []
        return self._by_point.get(source.recorded[1] + suffix, [])

    def alarm_during(
        self, source: SourceEntity, start: float, end: float, suffix: str = ""
    ) -> Alarm | None:
        """Return the journal's first alarm of an entity between `start` and `end`."""
        alarms = self.alarms_of(source, suffix)
        # The record keeps milliseconds, and the journal more.
        at = bisect_left(
            alarms, start + 0.002, key=lambda each: each.end or float("inf")
        )
        return (
            alarms[at] if at < len(alarms) and alarms[at].start <= end + 0.002 else None
        )

    def of_signal(
        self, source: SourceEntity, segments: Iterable[Segment]
    ) -> Iterator[Incident]:
        """Yield an incident for each time in which an alarm signal was on."""
        alarm = self._say("alarm")
        conditions = (
            (time, (state == STATE_ON and alarm) if each.status == OK else None)
            for each in segments
            for time, state in zip(each.times, each.states, strict=True)
        )
        return self.of(source, conditions)

    def of(
        self, source: SourceEntity, conditions: Iterable[tuple[float, IncidentState]]
    ) -> Iterator[Incident]:
        """Yield an entity's incidents, given its state from each moment on."""
        own = []
        if source.collective:
            self._causes.sort()
        for incident in self._runs(source, conditions):
            if not (source.collective and self._is_suppressed(source, incident)):
                incident.alarm = self.alarm_during(source, incident.start, incident.end)
                if incident.alarm:
                    self._listed.add(incident.alarm)
                    if incident.alarm.side:
                        incident.what = self._level_and_side(incident.alarm)
                own.append((incident.start, incident.end))
                yield incident
        self._causes += own

    def _level_and_side(self, alarm: Alarm) -> str:
        return self._say("_".join(filter(None, (alarm.level, alarm.side))))

    def _runs(
        self, source: SourceEntity, conditions: Iterable[tuple[float, IncidentState]]
    ) -> Iterator[Incident]:
        held: Incident | None = None
        current: IncidentState = None
        for time, condition in chain(conditions, [(self._scope.period.end, None)]):
            if condition == current:
                continue
            if held and isinstance(current, str):
                held.end, held.ended = time, condition is not None
            resumes = (
                held
                and current is None
                and condition == held.what
                and time - held.end < MAX_BRIDGED_GAP_SECONDS
            )
            if condition is not None and not resumes:
                if held:
                    yield held
                held = (
                    Incident(time, source.name, condition, time, False)
                    if isinstance(condition, str)
                    else None
                )
            current = condition
        if held:
            yield held

    def _is_suppressed(self, source: SourceEntity, incident: Incident) -> bool:
        """Whether other alarms explain a collective alarm, which is then left out."""
        at = bisect_left(self._causes, (incident.start - MAX_LAG_SECONDS,))
        if (
            at == len(self._causes)
            or self._causes[at][0] > incident.start + MAX_LAG_SECONDS
        ):
            return False
        covered = incident.start
        for index in range(at, len(self._causes)):
            start, end = self._causes[index]
            if start > covered + MAX_LAG_SECONDS or covered >= incident.end:
                break
            covered = max(covered, end)
        return source.latched or covered + MAX_LAG_SECONDS >= incident.end

    def of_journal_alone(self) -> Iterator[Incident]:
        """Yield the journal's other alarms, whose values are lost or not asked for."""
        period, say = self._scope.period, self._say
        for alarm in (each for each in self._alarms if each not in self._listed):
            end = min(alarm.end or period.end, period.end)
            yield Incident(
                max(alarm.start, period.start),
                say.alarms.summary(alarm),
                self._level_and_side(alarm),
                end,
                end == alarm.end,
                alarm,
            )
