"""The times in which an instrument's channels raise no alarms, and why."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field
import math
import time
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_OFF, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.helpers.event import async_call_later, async_track_state_change_event

from ..channels.ranges import active_while_of
from ..common.registry import instrument_id
from ..record.journal import CALIBRATION, INACTIVE, SUSPENSION, JournalEntry
from ..record.writer import async_get_record

MAX_CALIBRATION_SECONDS = 7200
# For so long after a start or a rename, an `active_while` entity may still be loading.
GRACE_SECONDS = 60
# How often a suspension's end is compared with the wall clock, which can jump.
REVIEW_SECONDS = 60
# How often the time that is left is saved, so that a wrong date cannot prolong it.
SAVE_SECONDS = 3600


@dataclass
class Suspension:
    """A time without alarms that somebody has declared."""

    until: float
    user: str | None
    reason: str | None
    resumed: list[str] = field(default_factory=list)
    """For a whole instrument, the channels that are monitored again."""


class Suspensions:
    """One instrument's suspensions: declared, by `active_while`, or by a calibration.

    They are followed whether the entry is loaded or not, and the journal has each.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        stored: Mapping[str, Any],
        on_change: Callable[[], None],
    ) -> None:
        """Restore the suspensions from `as_stored`."""
        self.revision = 0
        """A number that grows with every change."""
        self.declared: dict[str | None, Suspension] = {}
        """Users' suspensions, by channel key, or by None for the whole instrument."""
        self.inactive: dict[str, str] = {}
        """The channels whose `active_while` entity is off, with that entity."""
        self.calibrating: dict[str, float] = {}
        """The channels that a calibration suspends, with the latest end."""
        self._hass = hass
        self._entry = entry
        self._on_change = on_change
        self._deadlines: dict[str | None, float] = {}
        """When each declared suspension ends on the monotonic clock."""
        for channel, seconds_left, fields in stored.get("declared", ()):
            self.declared[channel] = Suspension(**fields)
            self._deadlines[channel] = time.monotonic() + seconds_left
        self._awaited: dict[str, str] = dict(stored.get("inactive", {}))
        """The channels whose entity was off when it was last seen, and is loading."""
        self._grace_ends: float | None = None
        self._calibration_starts: dict[str, float] = dict(stored.get("calibrated", {}))
        self._active_while: dict[str, str] = {}
        self._saved_at = time.monotonic()
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._cancel_tracking: CALLBACK_TYPE = lambda: None

    def as_stored(self) -> dict[str, Any]:
        """Return the suspensions for storage across a restart."""
        self._saved_at = now = time.monotonic()
        return {
            "declared": [
                [channel, self._deadlines[channel] - now, asdict(each)]
                for channel, each in self.declared.items()
            ],
            "inactive": self._awaited | self.inactive,
            "calibrated": dict(self._calibration_starts),
        }

    def holds(self, channel: str | None) -> bool:
        """Whether a channel is suspended or, for None, the instrument as a whole."""
        whole = self.declared.get(None)
        if whole and (not whole.resumed or (channel and channel not in whole.resumed)):
            return True
        return channel is not None and (
            channel in self.declared
            or channel in self.inactive
            or channel in self.calibrating
        )

    @property
    def holds_any(self) -> bool:
        """Whether any channel is suspended."""
        return bool(self.declared or self.inactive or self.calibrating)

    @callback
    def async_start(self) -> None:
        """Bring the journal up to date after a stop, in which nothing was seen."""
        for kind in (INACTIVE, CALIBRATION):
            self._note(kind, None, at=0)
        self._expire()
        # The store and the journal are saved apart, so a kill can come between them.
        self._note_declared()
        self.async_follow_ranges()
        self.async_review()

    @callback
    def async_stop(self) -> None:
        """Stop following `active_while` entities, and end their suspensions.

        The journal must not claim a suspension for a time in which nobody saw the
        entity.
        """
        self._cancel_tracking()
        self._active_while, self._cancel_tracking = {}, lambda: None
        self._async_set_timer(None)
        self._awaited |= self.inactive
        self.inactive = {}
        self._note(INACTIVE, None)

    @callback
    def async_follow_ranges(self) -> None:
        """Track the `active_while` entities that the entry's options name now."""
        if (named := active_while_of(self._entry)) == self._active_while:
            return
        for channel, entity_id in self.inactive.items():
            if named.get(channel, entity_id) != entity_id:
                self._awaited[channel], self._grace_ends = named[channel], None
        self._cancel_tracking()
        self._active_while = named
        self._cancel_tracking = async_track_state_change_event(
            self._hass, set(self._active_while.values()), self._async_review_event
        )
        self.async_review()

    @callback
    def async_suspend(
        self,
        channels: Collection[str] | None,
        seconds: float,
        user: str | None,
        reason: str | None,
    ) -> None:
        """Suspend some channels, or the whole instrument, replacing earlier ends."""
        keys: Collection[str | None] = channels or (None,)
        for channel in keys:
            self.declared[channel] = Suspension(time.time() + seconds, user, reason)
            self._deadlines[channel] = time.monotonic() + seconds
        self._note_declared()
        self._async_changed()

    @callback
    def async_resume(self, channels: Collection[str] | None) -> None:
        """End what was declared for these channels, or all that was declared."""
        for channel in list(channels or self.declared):
            self.declared.pop(channel, None)
            self._deadlines.pop(channel, None)
        if channels and (whole := self.declared.get(None)):
            whole.resumed = sorted({*whole.resumed, *channels})
        self._note_declared()
        self._async_changed()

    @callback
    def async_set_calibrating(self, signals: Mapping[str, bool | None]) -> None:
        """Note for each channel whether it is being calibrated, or None if unknown."""
        now, starts = time.time(), self._calibration_starts
        before = dict(starts)
        for channel, is_on in signals.items():
            if is_on:
                starts[channel] = min(starts.get(channel, now), now)
            elif is_on is not None:
                starts.pop(channel, None)
        calibrating = {
            channel: start + MAX_CALIBRATION_SECONDS
            for channel, start in starts.items()
            if signals.get(channel) and now < start + MAX_CALIBRATION_SECONDS
        }
        if self._update(CALIBRATION, self.calibrating, calibrating, "until"):
            self.calibrating = calibrating
            self._async_changed()
        elif starts != before:
            self._on_change()

    @callback
    def _async_review_event(self, _event: object) -> None:
        self.async_review()

    @callback
    def async_review(self) -> None:
        """End the suspensions that have run out, and check `active_while` entities."""
        if not (self.holds_any or self._active_while or self._awaited):
            return
        if expired := self._expire():
            self._note_declared()
        if self._review_active_while() | expired:
            self._async_changed()
        elif self._cancel_timer is None:
            self._async_set_timer(self._seconds_to_review())

    def _expire(self) -> bool:
        now, running = time.time(), time.monotonic()
        over = [
            channel
            for channel, each in self.declared.items()
            if now >= each.until or running >= self._deadlines[channel]
        ]
        for channel in over:
            del self.declared[channel], self._deadlines[channel]
        calibrating = {k: end for k, end in self.calibrating.items() if now < end}
        ended = self._update(CALIBRATION, self.calibrating, calibrating, "until")
        self.calibrating = calibrating
        return bool(over) or ended

    def _review_active_while(self) -> bool:
        states = {
            channel: state.state if (state := self._hass.states.get(entity)) else None
            for channel, entity in self._active_while.items()
        }
        was_off = self._awaited
        if was_off:
            if self._grace_ends is None and self._hass.state is CoreState.running:
                self._grace_ends = time.monotonic() + GRACE_SECONDS
            self._awaited = {
                channel: entity
                for channel, entity in was_off.items()
                if states.get(channel, "") in (None, STATE_UNAVAILABLE, STATE_UNKNOWN)
                and time.monotonic() < (self._grace_ends or math.inf)
            }
        inactive = self._awaited | {
            channel: self._active_while[channel]
            for channel, state in states.items()
            if state == STATE_OFF
        }
        changed = self._update(INACTIVE, self.inactive, inactive, "entity_id")
        self.inactive = inactive
        return changed

    def _update(
        self,
        kind: str,
        before: Mapping[str, object],
        now: Mapping[str, object],
        name: str,
    ) -> bool:
        """Journal one kind of suspension if it has changed, and return whether."""
        if before == now:
            return False
        self._note(kind, {c: {name: value} for c, value in now.items()} or None)
        return True

    def _note_declared(self) -> None:
        declared = {channel or "": asdict(e) for channel, e in self.declared.items()}
        self._note(SUSPENSION, declared or None)

    def _note(self, kind: str, state: object, at: float | None = None) -> None:
        rule = JournalEntry(
            time.time() if at is None else at, kind, None, {kind: state}
        )
        async_get_record(self._hass).async_note_rule(instrument_id(self._entry), rule)

    def _seconds_to_review(self) -> float | None:
        now, running = time.time(), time.monotonic()
        waits = [
            *(each.until - now for each in self.declared.values()),
            *(self._deadlines[channel] - running for channel in self.declared),
            *(end - now for end in self.calibrating.values()),
        ]
        if self._awaited:
            waits.append((self._grace_ends or math.inf) - running)
        return max(min(*waits, REVIEW_SECONDS), 0.001) if waits else None

    @callback
    def _async_set_timer(self, seconds: float | None) -> None:
        if self._cancel_timer:
            self._cancel_timer()
        job = HassJob(self._async_time_is_up, cancel_on_shutdown=True)
        self._cancel_timer = (
            None if seconds is None else async_call_later(self._hass, seconds, job)
        )

    @callback
    def _async_time_is_up(self, _now: object) -> None:
        self._cancel_timer = None
        self.async_review()
        if self.declared and time.monotonic() - self._saved_at >= SAVE_SECONDS:
            self._on_change()

    @callback
    def _async_changed(self) -> None:
        self.revision += 1
        self._async_set_timer(self._seconds_to_review())
        self._on_change()
