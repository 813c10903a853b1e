"""When to read, and whom to tell."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from contextlib import suppress
from datetime import datetime, timedelta
import logging
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_SCAN_INTERVAL
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryAuthFailed
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from . import issues
from .const import DEFAULT_SCAN_INTERVAL
from .instruments.client import Selection
from .instruments.errors import (
    BudgetSpentError,
    InstrumentError,
    MapChangedError,
    PasswordError,
    WrongInstrumentError,
)
from .instruments.formats import Fault
from .instruments.line import Priority
from .instruments.point import Point, Rate, Values
from .instruments.writer import Writer
from .presentation import action_error, point_name, translated
from .registry import async_entity_id
from .settings import Settings

_LOGGER = logging.getLogger(__name__)

type RecorderConfigEntry = ConfigEntry[RecorderCoordinator]

SETTINGS_INTERVAL = timedelta(minutes=5)
REFUSED_INTERVAL = timedelta(minutes=30)
MAX_BACKOFF = 60

# How long the first poll waits for settings and texts, before they follow later.
SETTINGS_GRACE = 3

# JUMO closes a connection after 30 s without a request, and then blocks the port.
KEEP_ALIVE_INTERVAL = timedelta(seconds=10)


class RecorderCoordinator(DataUpdateCoordinator[Values]):
    """Polls one instrument. A listener's context names the points that it shows."""

    config_entry: RecorderConfigEntry

    def __init__(
        self,
        hass: HomeAssistant,
        entry: RecorderConfigEntry,
        writer: Writer,
        device_id: str,
    ) -> None:
        """Prepare to poll."""
        self._interval = entry.options.get(CONF_SCAN_INTERVAL, DEFAULT_SCAN_INTERVAL)
        super().__init__(
            hass,
            _LOGGER,
            config_entry=entry,
            name=entry.title,
            update_interval=timedelta(seconds=self._interval),
        )
        self.writer = writer
        self.client = writer.client
        self.model = self.client.model
        self.station = self.client.session.station
        self.device_id = device_id
        self.changed: set[str] = set()
        """The keys that the listeners are being told about."""
        self._watchers: dict[Point | None, list[CALLBACK_TYPE]] = {}
        self._expected: list[Point] = []
        self._selections: dict[Rate, Selection] = {}
        self._shown_available = True
        self._failures = 0
        self._poll_times: deque[float] = deque(maxlen=3)
        self._settings_task: asyncio.Task[None] | None = None
        self._refresh_all_task: asyncio.Task[None] | None = None
        self._exhausted: set[str] = set()

    def is_featured(self, point: Point) -> bool:
        """Whether a point's entity is enabled when it is first registered."""
        if point.channel is None or not point.featured:
            return point.featured
        # A broken probe or a value out of range still is a channel in use.
        channel = self.model.by_key[point.channel]
        traits = channel.traits_for(self.client.values)
        value = self.client.values.get(channel.key, Fault.INVALID)
        return value is not Fault.INVALID and traits is not None and traits.active

    def selection(self, rate: Rate) -> Selection:
        """Return the wanted points of one rate."""
        if rate not in self._selections:
            wanted = [point for point in self._watchers if point] or self._expected
            self._selections[rate] = Selection(p for p in wanted if p.rate is rate)
        return self._selections[rate]

    def _with_needs(self, points: Iterable[Point]) -> list[Point]:
        return [each for p in points for each in (p, *self.model.needs(p))]

    @override
    async def _async_setup(self) -> None:
        """Work out what the entities will want, so that they start with values."""
        registry = er.async_get(self.hass)
        enabled, new = [], []
        for point in self.model.points:
            if point.rate is Rate.ON_DEMAND:
                continue
            if not (entity_id := async_entity_id(self.hass, self.config_entry, point)):
                new.append(point)
            elif not registry.entities[entity_id].disabled:
                enabled.append(point)
        channels = {self.model.by_key[point.channel] for point in new if point.channel}
        try:
            await self.client.read(Selection(self._with_needs(channels)), Priority.POLL)
        except InstrumentError as error:
            raise self._failure(error) from error
        self._expected = self._with_needs([*enabled, *filter(self.is_featured, new)])

        if not self.config_entry.pref_disable_polling:
            self._async_repeat(self._async_review, SETTINGS_INTERVAL)
            self._async_repeat(self.client.retry_refused, REFUSED_INTERVAL)
        if Settings(self.config_entry.data).is_own_ethernet_port:
            self._async_repeat(self._async_keep_alive, KEEP_ALIVE_INTERVAL)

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
        first_values = self.data is None or self._failures
        spent = self.station.seconds[Priority.POLL]
        try:
            await self.client.session.prepare(Priority.POLL)
            await self.client.check_invariants(Priority.POLL)
            await self.client.read(self.selection(Rate.FAST), Priority.POLL)
        except InstrumentError as error:
            raise self._failure(error) from error
        self._failures = 0
        self._async_report_load(self.station.seconds[Priority.POLL] - spent)

        if first_values:
            issues.async_withdraw(self.hass, self.config_entry, issues.REPLACEMENT)
            await asyncio.wait([self._settings_read()], timeout=SETTINGS_GRACE)
        elif self.client.settings_due:
            self._settings_read()
        return self.client.values

    def _failure(self, error: InstrumentError) -> Exception:
        self.client.forget(self.model.points)
        self.client.session.distrust()
        self.station.line.demand.pop(self.config_entry.entry_id, None)
        self._failures += 1
        if isinstance(error, PasswordError):
            return translated(ConfigEntryAuthFailed, error, self.name)
        if isinstance(error, WrongInstrumentError):
            issues.async_raise_replacement(self.hass, self.config_entry, error)
        elif isinstance(error, MapChangedError) and self.data is not None:
            self.hass.config_entries.async_schedule_reload(self.config_entry.entry_id)
        failure = translated(UpdateFailed, error, self.name)
        backoff = min(self._interval * 2 ** min(self._failures - 1, 6), MAX_BACKOFF)
        failure.retry_after = max(backoff, self._interval)
        return failure

    @callback
    def _async_report_load(self, seconds: float) -> None:
        # The least of several polls is one without retries.
        self._poll_times.append(seconds)
        measured = min(self._poll_times) if len(self._poll_times) > 2 else 0
        planned = self.selection(Rate.FAST).planned_seconds
        demand = max(measured, planned), self._interval
        self.station.line.demand[self.config_entry.entry_id] = demand
        issues.async_review_line(self.hass, self.station.line)

    def _settings_read(self) -> asyncio.Task[None]:
        """Return the running read of settings and texts, or start one."""
        if self._settings_task is None or self._settings_task.done():
            self._settings_task = self._async_create_task(self._async_read_settings())
        return self._settings_task

    async def _async_review(self) -> None:
        # On a serial line, nothing announces another instrument or a switch to Jbus.
        if self.station.wire.pause:
            self.client.session.distrust()
        await self._settings_read()

    async def _async_read_settings(self) -> None:
        self.client.settings_due = False
        try:
            await self.client.read(self.selection(Rate.SLOW), Priority.BACKGROUND)
        except InstrumentError as error:
            _LOGGER.debug("%s: settings and texts were not read: %s", self.name, error)
            self.client.settings_due = True
        for key in list(self._exhausted):
            if not self.writer.budget.wait(key):
                self._exhausted.remove(key)
                issues.async_withdraw(self.hass, self.config_entry, f"budget_{key}")
        self.async_update_listeners()

    async def _async_keep_alive(self) -> None:
        await self.client.session.keep_alive(KEEP_ALIVE_INTERVAL.total_seconds() / 2)

    async def async_refresh_all(self) -> None:
        """Read every wanted point now. Callers at the same time share one round."""

        async def refresh() -> None:
            await self.async_refresh()
            if self.last_update_success:
                await self._settings_read()

        if self._refresh_all_task is None or self._refresh_all_task.done():
            self._refresh_all_task = self._async_create_task(refresh())
        await asyncio.wait([self._refresh_all_task])

    async def async_write(
        self, point: Point, value: object, *, force: bool = False, routine: bool = False
    ) -> None:
        """Write a point and show the result, or raise an error that names it."""
        try:
            await self.writer.write(point, value, force=force, routine=routine)
        except InstrumentError as error:
            self.async_note_write_error(point, error)
            raise action_error(error, point_name(self.hass, point)) from error
        finally:
            self.async_update_listeners()

    async def async_sync_clock(self, clock: Point) -> None:
        """Set the instrument's clock to the local time."""
        # The clock takes whole seconds, so round to the nearest.
        now = dt_util.now() + timedelta(seconds=0.5)
        await self.async_write(clock, now, force=True)

    @callback
    def async_note_write_error(self, point: Point, error: InstrumentError) -> None:
        """Raise a repair if the cause outlasts the failed action."""
        if isinstance(error, BudgetSpentError):
            self._exhausted.add(point.key)
            issues.async_raise(
                self.hass,
                self.config_entry,
                f"budget_{point.key}",
                "budget_spent",
                name=point_name(self.hass, point),
                entity_id=async_entity_id(self.hass, self.config_entry, point) or "",
                budget=str(self.writer.budget.size),
            )

    @callback
    @override
    def async_add_listener(
        self, update_callback: CALLBACK_TYPE, context: Any = None
    ) -> CALLBACK_TYPE:
        """Listen to the point in `context` or, without one, to every update."""
        remove_from_base = super().async_add_listener(update_callback, context)
        points = self._with_needs([context]) if context else [None]
        for point in points:
            self._watchers.setdefault(point, []).append(update_callback)
        self._selections.clear()

        @callback
        def remove() -> None:
            remove_from_base()
            for point in points:
                self._watchers[point].remove(update_callback)
                if not self._watchers[point]:
                    del self._watchers[point]
            self._selections.clear()

        return remove

    @callback
    @override
    def async_update_listeners(self) -> None:
        """Wake only those whose points have changed."""
        if not (self.last_update_success or self._shown_available):
            return
        self.changed = self.client.take_changes()
        if self.last_update_success != self._shown_available:
            self._shown_available = self.last_update_success
            points: list[Point | None] = [point for point in self._watchers if point]
        else:
            points = [self.model.by_key[key] for key in self.changed]
        # General listeners come last, and so find the entities up to date.
        listeners = (cb for p in (*points, None) for cb in self._watchers.get(p, ()))
        for listener in dict.fromkeys(listeners):
            listener()

    @override
    async def async_shutdown(self) -> None:
        """Stop polling, and give up this instrument's share of the line."""
        await super().async_shutdown()
        self.station.line.demand.pop(self.config_entry.entry_id, None)
        issues.async_review_line(self.hass, self.station.line)
