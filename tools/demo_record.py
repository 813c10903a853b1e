"""Write the demo's story into the record, while Home Assistant is stopped."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from custom_components.paperless_recorder.alarms.alarm import Alarm
from custom_components.paperless_recorder.alarms.suspensions import Suspension
from custom_components.paperless_recorder.channels.ranges import Range
from custom_components.paperless_recorder.common.shown import LINES_READ
from custom_components.paperless_recorder.instruments import Side
from custom_components.paperless_recorder.record.journal import (
    ALARM,
    RANGE,
    SUSPENSION,
    JournalEntry,
)
from custom_components.paperless_recorder.record.recording import RecordedValue
from custom_components.paperless_recorder.record.segment import STOPPED

from .demo_story import DAYS, FILTER_CHANGE, OPEN_DOOR, POWER_CUT, STORIES
from .instance import OWNER
from .made_up_record import Story, fill, record_in

HOUR = 3600
STEP = 60
NOTE = "Door was left open after a delivery. Core temperature 5.1 °C, goods released."


@dataclass
class Past:
    """One instrument as the demo has set it up."""

    model: str
    name: str
    """The instrument's name in the record."""
    began: float
    """When the demo was started, which is hour 0 of the story."""
    steady: Mapping[str, RecordedValue]
    """The values of the points that the story does not change."""
    decimals: Mapping[str, int]
    ranges: Mapping[str, Range] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def at(self, time: float) -> dict[str, RecordedValue]:
        """Return the values that the story gives the instrument's points at a time."""
        return {
            key: round(value, self.decimals.get(key, 2))
            if isinstance(value, float)
            else value
            for key, value in STORIES[self.model]((time - self.began) / HOUR).items()
        }


def _open_door(past: Past) -> Alarm:
    """Return the alarm of the chiller's open door, acknowledged with a note."""
    limits = past.ranges["channel_2"]

    def chiller(time: float) -> float:
        return float(str(past.at(time)["channel_2"]))

    polls = (
        (time, chiller(time)) for time in count(past.began + OPEN_DOOR * HOUR, STEP)
    )
    since = next(time for time, value in polls if not limits.holds(value))
    start = since + limits.delay
    return Alarm(
        number=1,
        point="channel_2_out_of_range",
        channel="channel_2",
        side=Side.HIGH,
        facts={
            "channel": "Chiller",
            "value": chiller(start),
            "unit": "°C",
            "limit": limits.limit_on(Side.HIGH),
            "since": since,
        },
        start=start,
        end=next(time for time, value in polls if limits.holds(value, limits.near)),
        acknowledged_by=OWNER,
        acknowledged_at=start + 2230,
        note=NOTE,
    )


def _filter_change(past: Past) -> list[JournalEntry]:
    """Return the start and the end of the airlock's suspension for a filter change."""
    start, end = (past.began + hours * HOUR for hours in FILTER_CHANGE)
    suspended = {"channel_1": asdict(Suspension(end, OWNER, "Filter change"))}
    return [
        JournalEntry(start, SUSPENSION, None, {SUSPENSION: suspended}),
        JournalEntry(end, SUSPENSION, None, {SUSPENSION: None}),
    ]


def _story(past: Past, start: float) -> Story:
    journal = [
        JournalEntry(start, RANGE, key, {"range": each.as_stored(), "user": OWNER})
        for key, each in past.ranges.items()
    ]
    alarms = [_open_door(past)] if past.model == "datavu_5" else []
    journal += [
        JournalEntry(each.start, ALARM, each.point, each.as_stored()) for each in alarms
    ]
    if past.model == "fischer_touch":
        journal += _filter_change(past)
    batch = None

    def poll(time: float) -> Mapping[str, RecordedValue] | str:
        nonlocal batch
        if POWER_CUT[0] < (time - past.began) / HOUR < POWER_CUT[1]:
            return STOPPED
        shown = {**past.steady, **past.at(time)}
        for each in alarms:
            shown[each.point] = each.start <= time < (each.end or 0)
        if batch != (batch := shown.get("batch_line_2")):
            shown[LINES_READ] = int(time * 1000)
        return shown

    return Story(past.name, poll, journal, past.units, STEP)


def fill_record(folder: Path, pasts: list[Past], end: float) -> None:
    """Replace what was recorded during the demo's set-up with the story's month."""
    for file in record_in(folder).parent.iterdir():
        file.unlink()
    for past in pasts:
        start = past.began - DAYS * 24 * HOUR
        fill(record_in(folder), _story(past, start), start, end)
