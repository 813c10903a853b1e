"""Read a period's alarms from the journal."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, compress

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.util.json import json_loads_object

from ..common.registry import instrument_id
from ..record.encoding import as_json
from ..record.journal import ACKNOWLEDGED, JournalEntry
from ..record.reader import Reader
from ..record.writer import async_get_record
from .alarm import Alarm
from .state import AlarmState


def latest_first(
    journal: Iterable[JournalEntry], live: Iterable[Alarm], start: float, end: float
) -> Iterator[Alarm]:
    """Yield the alarms that were on in a period, the latest first.

    Each has its last state in the journal, unless it is among the `live` ones.
    """
    # As objects, a long journal would set off garbage collections that stop the loop.
    noted: dict[int, bytes] = {}
    backlogs: defaultdict[str | None, list[JournalEntry]] = defaultdict(list)
    for entry in (each for each in journal if not each.damaged):
        if entry.kind == ACKNOWLEDGED:
            backlogs[entry.point].append(entry)
        else:
            # The copy is far smaller than the encoder's buffer.
            noted[entry.details["number"]] = bytes(memoryview(as_json(entry.details)))
    known = {alarm.number: alarm for alarm in live}
    next_start: dict[str, float] = {}
    for number in sorted(noted | known, reverse=True):
        if (alarm := known.get(number)) is None:
            alarm = Alarm.from_stored(json_loads_object(noted.pop(number)))
            if alarm.end is None:
                # Home Assistant was killed before the alarm was stored, or ended.
                alarm.end = next_start.get(alarm.point, alarm.start)
        next_start[alarm.point] = alarm.start
        if (
            not alarm.suppressed
            and alarm.start < end
            and (alarm.end is None or alarm.end >= start)
        ):
            _acknowledge(alarm, backlogs.get(alarm.point, ()))
            yield alarm


def _acknowledge(alarm: Alarm, backlogs: Iterable[JournalEntry]) -> None:
    """Give an alarm the acknowledgement of a backlog that it was part of."""
    for entry in backlogs if alarm.is_unacknowledged else ():
        details = entry.details
        if details["first"] <= alarm.number <= details["last"]:
            alarm.acknowledged_at = entry.time
            alarm.acknowledged_by, alarm.note = details["user"], details["note"]


async def async_alarms_for(
    user: User | None, state: AlarmState, start: float, end: float
) -> list[Alarm]:
    """Return a period's alarms that a user may read, oldest first."""
    return await async_alarms_as(lambda alarm: alarm, user, state, start, end)


async def async_alarms_as[T](
    convert: Callable[[Alarm], T],
    user: User | None,
    state: AlarmState,
    start: float,
    end: float,
) -> list[T]:
    """Return the alarms of `async_alarms_for`, converted one by one in a thread."""
    hass, live = state.hass, list(map(replace, state.list.alarms))

    def gather(journal: Iterable[JournalEntry]) -> tuple[list[str], list[T]]:
        points, converted = [], []
        for alarm in latest_first(journal, live, start, end):
            points.append(alarm.point)
            converted.append(convert(alarm))
        return points[::-1], converted[::-1]

    def read(reader: Reader) -> tuple[list[str], list[T]]:
        return gather(
            chain(reader.alarm_entries(start, end), reader.entries(ACKNOWLEDGED))
        )

    found = await async_get_record(hass).async_query(instrument_id(state.entry), read)
    points, alarms = found or gather(())
    if not user or user.permissions.access_all_entities(POLICY_READ):
        return alarms
    may_read = {
        point: user.permissions.check_entity(state.entity_of(point) or "", POLICY_READ)
        for point in set(points)
    }
    return list(compress(alarms, map(may_read.get, points)))
