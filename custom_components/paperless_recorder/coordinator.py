"""Schedule an instrument's reads, and notify the listeners whose points changed."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from datetime import datetime, timedelta
import logging
import time
from typing import Any, override

from homeassistant.config_entries import SOURCE_REAUTH, ConfigEntry
from homeassistant.const import CONF_SCAN_INTERVAL
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryAuthFailed
from homeassistant.helpers.event import async_call_later, async_track_time_interval
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed

from .common.batch_lines import BatchLines
from .common.presentation import naming_errors, translated
from .common.registry import async_enabled_and_new_points
from .common.shown import LINES_READ, Shown
from .const import CONF_CHANNELS, DEFAULT_SCAN_INTERVAL
from .instruments import (
    Instrument,
    InstrumentError,
    PasswordError,
    PausedError,
    Point,
    Rate,
    Values,
)
from .link.settings import Settings

_LOGGER = logging.getLogger(__name__)

type RecorderConfigEntry = ConfigEntry[RecorderCoordinator]

SETTINGS_INTERVAL = timedelta(minutes=5)
REFUSED_INTERVAL = timedelta(minutes=30)
MAX_BACKOFF_SECONDS = 60

# How long the first poll waits for settings and texts. After that, they are read in the
# background.
SETTINGS_GRACE_SECONDS = 3

# How often a point is reread while its failed write may still take effect.
UNPROVEN_READ_INTERVAL_SECONDS = 2

# The longest time without a request. By default an mTRON reports a missing master after
# 10 s, and JUMO's Ethernet port closes after 30 s.
KEEP_ALIVE_INTERVAL = timedelta(seconds=8)


class RecorderCoordinator(DataUpdateCoordinator[Values]):
    """Polls one instrument. A listener's context is the point that it shows."""

    config_entry: RecorderConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: RecorderConfigEntry,
        instrument: Instrument,
        device_id: str,
    ) -> None:
        """Initialize the coordinator for an open instrument."""
        self.scan_interval = entry.options.get(
            CONF_SCAN_INTERVAL, DEFAULT_SCAN_INTERVAL
        )
        super().__init__(
            hass,
            _LOGGER,
            config_entry=entry,
            name=entry.title,
            update_interval=timedelta(seconds=self.scan_interval),
        )
        self.instrument = instrument
        self.model = instrument.model
        self.device_id = device_id
        self.changed: set[str] = set()
        """The keys of the changed points, in the current update of the listeners."""
        self.shown = Shown()
        self.polls = 0
        self.polling = False
        self.updated_at = 0.0
        """The Unix time of the current update, the same for all listeners."""
        self._batch_lines = BatchLines(instrument)
        self._listeners_by_point: dict[Point | None, list[CALLBACK_TYPE]] = {}
        self._listeners_changed = False
        self._shown_available = True
        self._password_asked = False
        self._settings_task: asyncio.Task[None] | None = None
        self._refresh_all_task: asyncio.Task[None] | None = None
        self._unproven_timer: CALLBACK_TYPE | None = None
        instrument.on_operation_done = self._async_operation_done
        entry.async_on_unload(self._async_cancel_unproven_timer)

    @property
    def client(self) -> Instrument:
        """Return the instrument, under the name that release 1.0.0 used."""
        return self.instrument

    writer = client

    async def async_write(self, point: Point, value: object) -> None:
        """Write a point, or raise a translated error that names the point."""
        with naming_errors(self.hass, point):
            await self.instrument.write(point, value)

    @override
    async def _async_setup(self) -> None:
        """Choose the points for the first poll, and start the periodic jobs.

        No entity exists yet, so the points come from the entity registry. That way the
        entities start with values.
        """
        instrument, by_key = self.instrument, self.model.by_key
        enabled, new = async_enabled_and_new_points(
            self.hass, self.config_entry, self.model
        )
        try:
            await instrument.read(by_key[p.channel] for p in new if p.channel)
        except InstrumentError as error:
            raise self._failure(error) from error
        if flag := self.model.fahrenheit_flag:
            # Read once at set-up, so that a wrong temperature unit is reported at once.
            enabled.append(by_key[flag])
        wanted = [*enabled, *filter(instrument.is_featured, new)]
        # Read the calibration signals too, so that the very first values raise no alarm
        # while an electrode is in a buffer solution.
        configured = self.config_entry.options.get(CONF_CHANNELS, ())
        wanted += self.model.calibration_signals_for(
            [*configured, *(point.about for point in wanted)]
        )
        instrument.want(wanted)
        self._batch_lines.want(wanted)

        if not self.config_entry.pref_disable_polling:
            self._async_repeat(self._async_periodic_check, SETTINGS_INTERVAL)
            self._async_repeat(instrument.retry_refused, REFUSED_INTERVAL)
        if self._needs_keep_alive:
            self._async_repeat(self._async_keep_alive, KEEP_ALIVE_INTERVAL / 4)

    @property
    def _needs_keep_alive(self) -> bool:
        if not self.instrument.identity.family.watches_master:
            return False
        if self.config_entry.pref_disable_polling:
            return Settings(self.config_entry.data).is_own_ethernet_port
        return bool(self.scan_interval > KEEP_ALIVE_INTERVAL.total_seconds() * 3 / 4)

    @callback
    def _async_repeat(
        self, job: Callable[[], Awaitable[None]], interval: timedelta
    ) -> None:
        async def run() -> None:
            # Whatever is wrong with the instrument, the next poll reports it.
            with suppress(InstrumentError):
                await job()

        @callback
        def start(_now: datetime) -> None:
            if self.last_update_success:
                self._async_create_task(run())

        self.config_entry.async_on_unload(
            async_track_time_interval(
                self.hass, start, interval, cancel_on_shutdown=True
            )
        )

    def _async_create_task(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        return self.config_entry.async_create_background_task(
            self.hass, work, self.name
        )

    @override
    async def _async_update_data(self) -> Values:
        self.polling = True
        first_values = self.data is None or self.instrument.failure is not None
        was_locked = isinstance(self.instrument.failure, PasswordError)
        self._update_wanted()
        try:
            await self.instrument.poll()
        except InstrumentError as error:
            raise self._failure(error) from error
        # Right after a lock, the reauth flow itself may have unlocked the instrument,
        # and must not be aborted.
        if self._password_asked and not was_locked:
            self._async_stop_asking_for_password()

        if unproven := [p for p in self.instrument.unproven if p.rate is Rate.SLOW]:
            await self._async_read_ignoring_errors(unproven)
        await self._batch_lines.read_if_due(settings_follow=first_values)
        if first_values:
            await asyncio.wait([self._settings_read()], timeout=SETTINGS_GRACE_SECONDS)
        elif self.instrument.settings_due:
            self._settings_read()
        return self.instrument.values

    def _update_wanted(self) -> None:
        if self._listeners_changed:
            self._listeners_changed = False
            wanted = [point for point in self._listeners_by_point if point]
            self.instrument.want(wanted)
            self._batch_lines.want(wanted)

    def _failure(self, error: InstrumentError) -> Exception:
        if isinstance(error, PausedError):
            # This keeps the base class from logging an error.
            self.last_update_success = False
        if isinstance(error, PasswordError):
            if self.data is None:
                return translated(ConfigEntryAuthFailed, error, self.name)
            # Polling goes on, since the lock may belong to another device that is only
            # briefly at this address.
            if not self._password_asked:
                self._password_asked = True
                self.config_entry.async_start_reauth(self.hass)
        failure = translated(UpdateFailed, error, self.name)
        backoff = min(self.instrument.rest_after_failure, MAX_BACKOFF_SECONDS)
        failure.retry_after = max(backoff, self.scan_interval)
        return failure

    @callback
    def _async_stop_asking_for_password(self) -> None:
        self._password_asked = False
        flows = self.config_entry.async_get_active_flows(self.hass, {SOURCE_REAUTH})
        for flow in list(flows):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])

    def _settings_read(self) -> asyncio.Task[None]:
        """Return the task that reads settings and texts, starting one if none runs."""
        if self._settings_task is None or self._settings_task.done():
            self._settings_task = self._async_create_task(self._async_read_settings())
        return self._settings_task

    async def _async_periodic_check(self) -> None:
        self.instrument.schedule_identity_check()
        await self._settings_read()
        await self.instrument.retest_limits()

    async def _async_read_settings(self) -> None:
        self._update_wanted()
        try:
            await self.instrument.read_settings()
        except InstrumentError as error:
            _LOGGER.debug("%s: settings and texts were not read: %s", self.name, error)
        else:
            self._batch_lines.note_read()
        self.async_update_listeners()

    @callback
    def async_read_batch_lines(self) -> asyncio.Task[None]:
        """Read the batch lines now, because a signal has changed between two polls."""

        async def read() -> None:
            if self.last_update_success:
                await self._batch_lines.read()
                self.async_update_listeners()

        return self._async_create_task(read())

    @callback
    def _async_operation_done(self) -> None:
        self.async_update_listeners()
        if not self.polling and self._batch_lines.take_signalled():
            self.async_read_batch_lines()
        if self._unproven_timer is None and self.instrument.unproven:
            job = HassJob(self._async_reread_unproven, cancel_on_shutdown=True)
            self._unproven_timer = async_call_later(
                self.hass, UNPROVEN_READ_INTERVAL_SECONDS, job
            )

    @callback
    def _async_reread_unproven(self, _now: datetime) -> None:
        async def reread() -> None:
            if self.last_update_success:
                await self._async_read_ignoring_errors(self.instrument.unproven)
            self._unproven_timer = None
            self._async_operation_done()

        self._async_create_task(reread())

    @callback
    def _async_cancel_unproven_timer(self) -> None:
        if self._unproven_timer:
            self._unproven_timer()

    async def _async_read_ignoring_errors(self, points: list[Point]) -> None:
        with suppress(InstrumentError):
            await self.instrument.read(points)

    async def _async_keep_alive(self) -> None:
        await self.instrument.keep_alive(KEEP_ALIVE_INTERVAL.total_seconds() * 3 / 4)

    async def async_set_paused(self, *, paused: bool) -> None:
        """Pause or resume the instrument, and return once the entities are updated."""

        async def change() -> None:
            if paused:
                await self.instrument.pause()
            else:
                self.instrument.resume()
            self.async_update_listeners()
            await self.async_refresh()

        await asyncio.wait([self._async_create_task(change())])

    async def async_refresh_all(self) -> None:
        """Read all polled points and settings now, once for all concurrent callers."""

        async def refresh() -> None:
            await self.async_refresh()
            if self.last_update_success:
                await self._settings_read()

        if self._refresh_all_task is None or self._refresh_all_task.done():
            self._refresh_all_task = self._async_create_task(refresh())
        await asyncio.wait([self._refresh_all_task])

    @callback
    @override
    def async_add_listener(
        self, update_callback: CALLBACK_TYPE, context: Any = None
    ) -> CALLBACK_TYPE:
        """Listen for changes of the point in `context`, or else for all updates."""
        remove_from_base = super().async_add_listener(update_callback, context)
        points = self.model.with_needs([context]) if context else [None]
        for point in points:
            self._listeners_by_point.setdefault(point, []).append(update_callback)
        self._listeners_changed |= bool(context)

        @callback
        def remove() -> None:
            remove_from_base()
            for point in points:
                self._listeners_by_point[point].remove(update_callback)
                if not self._listeners_by_point[point]:
                    del self._listeners_by_point[point]
            self._listeners_changed |= bool(context)

        return remove

    @callback
    @override
    def _async_refresh_finished(self) -> None:
        self.polling = False
        self.polls += 1
        # The base class does not update the listeners when a failure follows a failure.
        if not self.last_update_success:
            self.async_update_listeners()

    @callback
    @override
    def async_update_listeners(self) -> None:
        """Call the listeners whose points have changed, then those without a point."""
        self.changed, self.updated_at = set(), time.time()
        if not self.polling and self._batch_lines.take_read():
            self.shown.show(LINES_READ, int(self.updated_at * 1000))
        if self.last_update_success or self._shown_available:
            self.changed = self.instrument.take_changes()
        if self.last_update_success != self._shown_available:
            self._shown_available = self.last_update_success
            points: list[Point | None] = [
                point for point in self._listeners_by_point if point
            ]
        else:
            points = [self.model.by_key[key] for key in self.changed]
        # Listeners without a point come last, so they find the entities up to date.
        listeners = (
            cb for p in (*points, None) for cb in self._listeners_by_point.get(p, ())
        )
        for listener in dict.fromkeys(listeners):
            try:
                listener()
            except Exception:
                # A change is announced only once, so the other listeners must still be
                # called.
                _LOGGER.exception("%s: a listener failed", self.name)
