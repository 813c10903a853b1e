"""The alarm of a channel that has a range."""

import time

from homeassistant.const import CONF_DEVICE_CLASS, CONF_UNIT_OF_MEASUREMENT
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later

from ..channels.options import channel_options
from ..channels.ranges import SETTLE_TIME, Excursion, Range, ranges_of
from ..channels.units import device_class_of, standard_unit
from ..common.presentation import point_name
from ..common.registry import instrument_id, unique_id
from ..common.shown import Reading
from ..common.storage import async_memory
from ..coordinator import RecorderConfigEntry, RecorderCoordinator
from ..instruments import CHANNELS, Bit, Fault, Kind, Point
from ..record.journal import RANGE, JournalEntry
from ..record.writer import async_get_record
from .board import Board

OUT_OF_RANGE = "out_of_range"


def range_points(coordinator: RecorderCoordinator) -> list[Point]:
    """Return an alarm for each range. It lies in no register."""
    by_key = coordinator.model.by_key
    return [
        Point(
            key=f"{key}_{OUT_OF_RANGE}",
            name=OUT_OF_RANGE,
            placeholders={"channel": point_name(coordinator.hass, by_key[key])},
            address=by_key[key].address,
            format=Bit(),
            kind=Kind.ALARM,
            about=key,
        )
        for key in ranges_of(coordinator.config_entry)
        if key in by_key
    ]


@callback
def async_remove_former_ranges(
    hass: HomeAssistant, entry: RecorderConfigEntry, board: Board
) -> None:
    """Remove the alarms of channels that have no range any more."""
    registry, ranges = er.async_get(hass), ranges_of(entry)
    current = {unique_id(entry, f"{key}_{OUT_OF_RANGE}") for key in ranges}
    for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
        if entity.translation_key == OUT_OF_RANGE and entity.unique_id not in current:
            registry.async_remove(entity.entity_id)
    for key in board.excursions.keys() - ranges.keys():
        del board.excursions[key]


@callback
def async_journal_ranges(
    hass: HomeAssistant, entry: RecorderConfigEntry, since: float
) -> None:
    """Let each channel's range, or that it has none, hold in the record from now on."""
    record, memory = async_get_record(hass), async_memory(hass, entry)
    user, memory.range_changed_by = memory.range_changed_by, None
    ranges = {key: each.as_stored() for key, each in ranges_of(entry).items()}
    channels = {p.key for p in entry.runtime_data.model.points if p.kind in CHANNELS}
    for key in sorted(channels | ranges.keys()):
        details = {RANGE: ranges.get(key), "user": user}
        record.async_note_rule(
            instrument_id(entry), JournalEntry(since, RANGE, key, details)
        )


class RangeJudge:
    """Turns a channel's values, as its entity shows them, into an alarm."""

    def __init__(
        self, coordinator: RecorderCoordinator, board: Board, point: Point
    ) -> None:
        """Go on with an excursion that began before a reload or a restart."""
        self.channel = coordinator.model.by_key[point.about or ""]
        self._coordinator = coordinator
        self._board = board
        self._range = ranges_of(coordinator.config_entry)[self.channel.key]
        self._on = point.key in board.conditions
        self._timer: tuple[float, CALLBACK_TYPE] | None = None
        self._reached = 0.0
        """The latest time that a timer has waited for."""

    @callback
    def async_stop(self) -> None:
        """Stop the timer."""
        if self._timer:
            self._timer[1]()
            self._timer = None

    @callback
    def async_lose_sight(self) -> None:
        """Stop the timer. A time that nobody sees does not count as inside."""
        self.async_stop()
        if excursion := self._board.excursions.get(self.channel.key):
            excursion.back = None

    def _value_and_limits(self) -> tuple[Reading, Range | None]:
        coordinator, channel = self._coordinator, self.channel
        values = coordinator.instrument.values
        if not coordinator.last_update_success or not (
            traits := channel.traits_for(values)
        ):
            return None, None
        unrounded = values.get(channel.key) if traits.active else Fault.INACTIVE
        value = coordinator.shown.values.get(channel.key, unrounded)
        options = channel_options(coordinator.config_entry, channel)
        unit = standard_unit(traits.unit or options.get(CONF_UNIT_OF_MEASUREMENT))
        device_class = options.get(CONF_DEVICE_CLASS) or device_class_of(traits.unit)
        number = value if isinstance(value, int | float | Fault) else None
        return number, self._range.in_unit(unit, unit, device_class)

    @callback
    def async_judge(self) -> Reading:
        """Return whether the alarm is on, or else why that is not known."""
        value, limits = self._value_and_limits()
        if limits is None or not isinstance(value, int | float):
            self.async_lose_sight()
            return value if isinstance(value, Fault) else None
        excursions, key = self._board.excursions, self.channel.key
        now = max(self._coordinator.updated_at, self._reached)
        excursion = excursions.get(key)
        if excursion and not excursion.goes_on(limits, now, value):
            excursion, self._on = None, False
        if excursion is None and not limits.holds(value):
            excursion = Excursion(now)
        if excursion is not excursions.get(key):
            excursions.pop(key, None)
            excursions |= {key: excursion} if excursion else {}
            self._board.async_changed()
        if excursion is None:
            self._on, self._reached = False, 0
            self.async_stop()
        elif excursion.back is not None:
            self._wake_at(excursion.back + SETTLE_TIME)
        elif self._on or now >= excursion.start + limits.delay:
            self._on = True
            self.async_stop()
        else:
            self._wake_at(excursion.start + limits.delay)
        return self._on

    def _wake_at(self, moment: float) -> None:
        @callback
        def wake(_now: object) -> None:
            self._timer, self._reached = None, moment + 1e-3
            self._coordinator.async_update_listeners()

        if not (self._timer and self._timer[0] == moment):
            self.async_stop()
            job = HassJob(wake, cancel_on_shutdown=True)
            seconds = moment - max(time.time(), self._reached)
            self._timer = moment, async_call_later(self._coordinator.hass, seconds, job)
