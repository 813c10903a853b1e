"""Read a period's alarms from the journal."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from itertools import chain

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ

from ..common.registry import instrument_id
from ..record.journal import ACKNOWLEDGED, ALARM, JournalEntry
from ..record.reader import Reader
from ..record.writer import async_get_record
from .alarm import Alarm
from .state import AlarmState


def alarms_in(
    journal: Iterable[JournalEntry], live: Iterable[Alarm], start: float, end: float
) -> list[Alarm]:
    """Return the alarms that were on in a period, each as it was last noted."""
    noted: dict[int, Alarm] = {}
    backlogs: defaultdict[str | None, list[JournalEntry]] = defaultdict(list)
    for entry in (each for each in journal if not each.damaged):
        if entry.kind == ACKNOWLEDGED:
            backlogs[entry.point].append(entry)
        else:
            noted[entry.details["number"]] = Alarm.from_stored(entry.details)
    known = {alarm.number: alarm for alarm in live}
    noted |= known
    alarms = [noted[number] for number in sorted(noted)]
    next_start: dict[str, float] = {}
    for each in reversed(alarms):
        # A kill has made the list forget it. It is known only until it was found again.
        if each.end is None and each.number not in known:
            each.end = next_start.get(each.point, each.start)
        next_start[each.point] = each.start
        for entry in backlogs.get(each.point, ()) if each.is_unacknowledged else ():
            details = entry.details
            if details["first"] <= each.number <= details["last"]:
                each.acknowledged_at = entry.time
                each.acknowledged_by, each.note = details["user"], details["note"]
    return [
        each
        for each in alarms
        if not each.suppressed
        and each.start < end
        and (each.end is None or each.end >= start)
    ]


async def async_alarms_for(
    user: User | None, state: AlarmState, start: float, end: float
) -> list[Alarm]:
    """Return those of a period's alarms that a user may read."""
    hass, live = state.hass, list(map(replace, state.list.alarms))

    def read(reader: Reader) -> list[Alarm]:
        journal = chain(reader.entries(ALARM, end=end), reader.entries(ACKNOWLEDGED))
        return alarms_in(journal, live, start, end)

    alarms = await async_get_record(hass).async_query(instrument_id(state.entry), read)
    if alarms is None:
        alarms = alarms_in((), live, start, end)
    if not user or user.permissions.access_all_entities(POLICY_READ):
        return alarms
    may_read: Callable[[str], bool] = cache(
        lambda point: user.permissions.check_entity(
            state.entity_of(point) or "", POLICY_READ
        )
    )
    return [each for each in alarms if may_read(each.point)]
