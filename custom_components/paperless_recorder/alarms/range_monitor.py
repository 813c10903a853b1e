"""Judge each poll of the channels that have a range by their limits."""

from dataclasses import dataclass
import time

from homeassistant.const import CONF_DEVICE_CLASS, CONF_UNIT_OF_MEASUREMENT
from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_call_later

from ..channels.options import channel_options
from ..channels.ranges import Range, ranges_of
from ..channels.units import device_class_of, standard_unit
from ..common.presentation import point_name
from ..common.registry import async_entity_id, instrument_id
from ..common.shown import Reading
from ..common.storage import async_memory
from ..coordinator import RecorderCoordinator
from ..instruments import CHANNELS, Bit, Fault, Kind, Level, Point
from ..record.journal import RANGE, JournalEntry
from ..record.writer import async_get_record
from .alarm import Facts
from .evaluator import Condition, Evaluator
from .state import AlarmState

NAMES = {Level.ALARM: "out_of_range", Level.WARNING: "warning"}
"""By level, the ending that turns a channel's key into that of its range's alarm."""


def range_points(coordinator: RecorderCoordinator) -> dict[Point, Level]:
    """Return a point for each level of each range. No register holds these."""
    by_key = coordinator.model.by_key
    return {
        Point(
            key=f"{key}_{name}",
            name=name,
            placeholders={"channel": point_name(coordinator.hass, by_key[key])},
            address=by_key[key].address,
            format=Bit(),
            kind=Kind.ALARM,
            about=key,
        ): level
        for key, limits in ranges_of(coordinator.config_entry).items()
        for level, name in NAMES.items()
        if key in by_key and limits.at(level)
    }


@dataclass
class RangeAlarm:
    """One level of one channel's range."""

    point: Point
    channel: Point
    level: Level
    limits: Range
    """The limits of this level, as the user gave them."""
    evaluator: Evaluator
    device_class: str | None = None

    @property
    def condition(self) -> Condition:
        """Return what is wrong while the alarm is on."""
        excursion = self.evaluator.excursion
        return Condition(self.level, excursion.side if excursion else None)

    def add_facts(self, facts: Facts) -> None:
        """Add since when the value is outside, and the limit in the value's unit."""
        excursion, limits = self.evaluator.excursion, self.evaluator.limits
        if not (excursion and excursion.side and limits):
            return
        facts["since"] = excursion.start
        if shown := limits.in_unit(None, facts["unit"], self.device_class):
            limit = float(f"{shown.limit_on(excursion.side):.12g}")
            facts["limit"] = int(limit) if limit.is_integer() else limit


class RangeMonitor:
    """Feeds the evaluators of a loaded entry, and says what their entities show."""

    def __init__(self, coordinator: RecorderCoordinator, state: AlarmState) -> None:
        """Start without ranges."""
        self.alarms: dict[str, RangeAlarm] = {}
        """The ranges' alarms whose entity is not disabled, by their keys."""
        self._coordinator = coordinator
        self._state = state
        self._stop_polling: list[CALLBACK_TYPE] = []
        self._timer: tuple[float, CALLBACK_TYPE] | None = None

    @callback
    def async_load_ranges(self, since: float) -> None:
        """Take the entry's ranges. An excursion goes on under its new limits."""
        coordinator, state, before = self._coordinator, self._state, self.alarms
        hass, entry, by_key = state.hass, state.entry, coordinator.model.by_key
        ranges, self.alarms = ranges_of(entry), {}
        for point, level in range_points(coordinator).items():
            entity = er.async_get(hass).async_get(
                async_entity_id(hass, entry, point) or ""
            )
            channel = by_key[point.about or ""]
            limits = ranges[channel.key].at(level)
            if limits and not (entity and entity.disabled):
                if earlier := before.get(point.key):
                    evaluator = earlier.evaluator
                else:
                    evaluator = Evaluator(state.excursions.get(point.key))
                self.alarms[point.key] = RangeAlarm(
                    point, channel, level, limits, evaluator
                )
        for key in before.keys() ^ self.alarms.keys():
            coordinator.shown.show(key, None)
        for key in state.excursions.keys() - self.alarms.keys():
            del state.excursions[key]
        coordinator.instrument.expect_signals(ranges.keys())
        self._poll_what_is_needed()
        self._note_ranges(ranges, since)

    def _poll_what_is_needed(self) -> None:
        """Keep polling what an alarm depends on, even if its entity is disabled."""
        coordinator, model = self._coordinator, self._coordinator.model
        shown = filter(None, map(model.by_key.get, coordinator.shown.values))
        with_alarms = (*shown, *(each.point for each in self.alarms.values()))
        signals = model.calibration_signals_for(each.about for each in with_alarms)
        former, self._stop_polling = (
            self._stop_polling,
            [
                coordinator.async_add_listener(lambda: None, point)
                for point in {
                    *signals,
                    *(each.channel for each in self.alarms.values()),
                }
            ],
        )
        for stop in former:
            stop()

    def _note_ranges(self, ranges: dict[str, Range], since: float) -> None:
        """Write each channel's range to the journal, or that it has none."""
        hass, entry = self._state.hass, self._state.entry
        record, memory = async_get_record(hass), async_memory(hass, entry)
        user, memory.range_changed_by = memory.range_changed_by, None
        channels = {p.key for p in self._coordinator.model.points if p.kind in CHANNELS}
        for key in sorted(channels | ranges.keys()):
            stored = ranges[key].as_stored() if key in ranges else None
            rule = JournalEntry(since, RANGE, key, {RANGE: stored, "user": user})
            record.async_note_rule(instrument_id(entry), rule)

    @callback
    def async_stop(self) -> None:
        """Stop judging. The time until the next start does not count as in range."""
        self._wake_at(None)
        for stop in self._stop_polling:
            stop()
        for each in self.alarms.values():
            each.evaluator.begin_gap()
        self._state.suspensions.async_set_calibrating({})

    @callback
    def async_evaluate(self) -> None:
        """Judge the values that the entities show now."""
        coordinator, state = self._coordinator, self._state
        if signals := coordinator.model.calibration_signals:
            read = (
                coordinator.instrument.values if coordinator.last_update_success else {}
            )
            state.suspensions.async_set_calibrating(
                {
                    channel: value if isinstance(value := read.get(key), bool) else None
                    for channel, key in signals.items()
                }
            )
        # An `active_while` entity can be one of this very poll.
        state.suspensions.async_review()
        for key, alarm in self.alarms.items():
            coordinator.shown.show(key, self._evaluate(alarm))
            if (excursion := alarm.evaluator.excursion) is not state.excursions.get(
                key
            ):
                state.excursions.pop(key, None)
                state.excursions |= {key: excursion} if excursion else {}
                state.async_changed()
        deadlines = (each.evaluator.deadline for each in self.alarms.values())
        self._wake_at(min(filter(None, deadlines), default=None))

    def is_surpassed(self, key: str) -> bool:
        """Whether a warning's channel has its alarm on, on the same side."""
        own = self.alarms[key]
        worse = self.alarms.get(f"{own.channel.key}_{NAMES[Level.ALARM]}")
        return (
            worse is not None
            and worse is not own
            and worse.evaluator.is_raised
            and worse.condition.side is own.condition.side
        )

    def _evaluate(self, alarm: RangeAlarm) -> Reading:
        """Return whether a range's alarm is on, or else why that is not known."""
        evaluator = alarm.evaluator
        value, limits = self._value_and_limits(alarm)
        if suspended := self._state.suspensions.holds(alarm.channel.key):
            evaluator.set_limits(None)
        if limits is None or not isinstance(value, int | float):
            evaluator.begin_gap()
            return value if isinstance(value, Fault) else None
        evaluator.set_limits(limits, suspended=suspended)
        evaluator.take(self._coordinator.updated_at, value)
        return evaluator.is_raised

    def _value_and_limits(self, alarm: RangeAlarm) -> tuple[Reading, Range | None]:
        coordinator, channel = self._coordinator, alarm.channel
        values = coordinator.instrument.values
        if not coordinator.last_update_success or not (
            traits := channel.traits_for(values)
        ):
            return None, None
        unrounded = values.get(channel.key) if traits.active else Fault.INACTIVE
        value = coordinator.shown.values.get(channel.key, unrounded)
        options = channel_options(coordinator.config_entry, channel)
        unit = standard_unit(traits.unit or options.get(CONF_UNIT_OF_MEASUREMENT))
        alarm.device_class = options.get(CONF_DEVICE_CLASS) or device_class_of(
            traits.unit
        )
        number = value if isinstance(value, int | float | Fault) else None
        return number, alarm.limits.in_unit(unit, unit, alarm.device_class)

    def _wake_at(self, moment: float | None) -> None:
        """Judge again when a delay or a settling time runs out between two polls."""
        if moment == (self._timer and self._timer[0]):
            return
        if self._timer:
            self._timer[1]()
            self._timer = None
        if moment is None:
            return

        @callback
        def wake(_now: object) -> None:
            self._timer = None
            for each in self.alarms.values():
                each.evaluator.advance(moment)
            self._coordinator.async_update_listeners()

        job = HassJob(wake, cancel_on_shutdown=True)
        seconds = max(moment - time.time(), 0)
        self._timer = moment, async_call_later(self._state.hass, seconds, job)
