"""Run feeds, which write an entity's state to an external input of an instrument."""

from collections.abc import Callable
from contextlib import suppress
import logging
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import CONF_SOURCE
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import (
    async_call_later,
    async_track_entity_registry_updated_event,
    async_track_state_change_event,
)
from homeassistant.helpers.start import async_at_started

from ..common import issues
from ..common.presentation import error_message, point_name
from ..const import CONF_INPUT, CONF_INTERVAL, CONF_SOURCE_ID, SUBENTRY_FEED
from ..coordinator import RecorderCoordinator
from ..instruments import (
    ClosedError,
    DroppedError,
    Fault,
    InstrumentError,
    InvalidInputError,
    Point,
    RefusedError,
    Value,
)
from .values import NO_STATE, convert, fallback_value

_LOGGER = logging.getLogger(__name__)

# An entity that is renamed or reloaded has no state for a moment.
MISSING_SOURCE_GRACE_SECONDS = 1.0


def feed_title(hass: HomeAssistant, source: str, point: Point) -> str:
    """Return the title of a feed's subentry."""
    return f"{source} → {point_name(hass, point)}"


class Feeds:
    """The running feeds of one instrument."""

    def __init__(self, coordinator: RecorderCoordinator) -> None:
        """Initialize with no running feed."""
        self._coordinator = coordinator
        self._running: dict[str, Feed] = {}

    @callback
    def async_sync(self) -> None:
        """Stop and start feeds so that they match the subentries."""
        entry = self._coordinator.config_entry
        for subentry_id, feed in list(self._running.items()):
            subentry = entry.subentries.get(subentry_id)
            if subentry is None or subentry.data != feed.data:
                self._running.pop(subentry_id).async_stop()
        for subentry in entry.get_subentries_of_type(SUBENTRY_FEED):
            if subentry.subentry_id not in self._running:
                feed = Feed(self._coordinator, subentry)
                self._running[subentry.subentry_id] = feed
                feed.async_start()

    @callback
    def async_stop(self) -> None:
        """Stop all feeds."""
        while self._running:
            self._running.popitem()[1].async_stop()


class Feed:
    """Writes the state of one source entity to one input of the instrument."""

    _point: Point

    def __init__(
        self, coordinator: RecorderCoordinator, subentry: ConfigSubentry
    ) -> None:
        """Initialize the feed from its subentry."""
        self.data = subentry.data
        self._hass = coordinator.hass
        self._coordinator = coordinator
        self._entry = coordinator.config_entry
        self._subentry = subentry
        self._source: str = subentry.data[CONF_SOURCE]
        self._subscriptions: list[CALLBACK_TYPE] = []
        self._cancel_step: Callable[[], object] | None = None
        """Cancels the wait for the feed's interval, or for the result of a write."""
        self._outdated = False
        self._last: Value | None = None
        self._epoch: int | None = None
        self._after_outage = False
        self._failing = False
        self._takes_marker = True

    @callback
    def async_start(self) -> None:
        """Start the feed, or raise a repair issue that says why it cannot run."""
        point = self._coordinator.model.by_key.get(self.data[CONF_INPUT])
        if point is None:
            self._raise_issue("feed_input_missing")
        elif self._coordinator.instrument.read_only:
            self._raise_issue("feed_read_only")
        else:
            self._point = point
            # Wait until Home Assistant has started, as the source may not be loaded
            # before.
            self._subscriptions.append(async_at_started(self._hass, self._async_begin))

    @callback
    def async_stop(self) -> None:
        """Stop the feed. The input keeps its last value."""
        while self._subscriptions:
            self._subscriptions.pop()()
        if self._cancel_step:
            self._cancel_step()
        self._delete_issue()

    @callback
    def _async_begin(self, hass: HomeAssistant) -> None:
        self._subscriptions += [
            async_track_state_change_event(
                hass, self._source, self._async_request_update
            ),
            async_track_entity_registry_updated_event(
                hass, self._source, self._async_follow_rename
            ),
            self._coordinator.async_add_listener(
                self._async_request_update, self._point
            ),
            self._coordinator.async_add_listener(self._async_watch_link),
        ]
        self._async_follow_rename()

    @callback
    def _async_request_update(self, _cause: object = None) -> None:
        """Check the source now, or after the running write or interval has ended."""
        self._outdated = True
        if self._cancel_step is None:
            if self._hass.states.get(self._source) is None:
                self._wait(MISSING_SOURCE_GRACE_SECONDS)
            else:
                self._async_step()

    def _wait(self, seconds: float) -> None:
        job = HassJob(self._async_step, "feed", cancel_on_shutdown=True)
        self._cancel_step = async_call_later(self._hass, seconds, job)

    @callback
    def _async_step(self, _now: object = None) -> None:
        self._cancel_step = None
        if not self._outdated:
            return
        self._outdated = False
        target = self._target()
        if target is not Fault.INVALID:
            self._last = target
        if target is not None and self._is_due(target):
            self._cancel_step = self._entry.async_create_background_task(
                self._hass, self._async_write(target), "feed", eager_start=False
            ).cancel

    def _is_due(self, target: Value) -> bool:
        coordinator, point = self._coordinator, self._point
        expected = point.format.decode(point.format.encode(target))
        return coordinator.last_update_success and (
            self._epoch != coordinator.instrument.epoch
            or coordinator.instrument.values.get(point.key) != expected
        )

    @callback
    def _async_watch_link(self) -> None:
        if not self._coordinator.last_update_success:
            self._after_outage, self._epoch = True, None
        elif self._epoch not in (None, self._coordinator.instrument.epoch):
            self._async_request_update()

    @callback
    def _async_follow_rename(self, _event: Event[Any] | None = None) -> None:
        """Store the source's new entity ID, which restarts the feed."""
        registry, data = er.async_get(self._hass), self.data
        entity = registry.async_get(data.get(CONF_SOURCE_ID) or self._source)
        if entity and entity.entity_id != self._source:
            self._hass.config_entries.async_update_subentry(
                self._entry,
                self._subentry,
                data={**data, CONF_SOURCE: entity.entity_id},
                title=feed_title(self._hass, entity.entity_id, self._point),
            )
        else:
            self._async_request_update()

    def _target(self) -> Value | None:
        """Return the value that the input should hold, and update the repair issue."""
        instrument = self._coordinator.instrument
        state = self._hass.states.get(self._source)
        if state is None and not er.async_get(self._hass).async_get(self._source):
            self._raise_issue("feed_source_removed")
        elif state is None or state.state in NO_STATE:
            if self._takes_marker:
                self._delete_issue()
            else:
                self._raise_issue("feed_marker_refused")
        else:
            try:
                value = convert(instrument, self._point, state.state)
            except InvalidInputError as error:
                self._raise_issue("feed_unfit", self._explain(error))
            else:
                self._delete_issue()
                return value
        # The fallback value can become invalid when the input's Modbus frame is edited.
        with suppress(InvalidInputError):
            fallback = fallback_value(
                instrument, self._point, self.data, marker=self._takes_marker
            )
            if fallback is not None:
                return fallback
        return self._last

    async def _async_write(self, target: Value) -> None:
        epoch = self._coordinator.instrument.epoch
        try:
            await self._coordinator.instrument.write(
                self._point, target, force=self._after_outage, routine=True
            )
        except ClosedError:
            return
        except InstrumentError as error:
            if target is Fault.INVALID and isinstance(
                error, DroppedError | RefusedError
            ):
                self._takes_marker, self._outdated = False, True
                self._async_step()
                return
            if not self._failing:
                reason = self._explain(error)
                _LOGGER.warning("Feed %s is failing: %s", self._subentry.title, reason)
            self._failing = self._outdated = True
            self._epoch = None
        else:
            if self._failing:
                _LOGGER.info("Feed %s works again", self._subentry.title)
            self._failing = self._after_outage = False
            self._epoch = epoch
        self._wait(self.data[CONF_INTERVAL])

    def _explain(self, error: InstrumentError) -> str:
        return error_message(self._hass, error, point_name(self._hass, self._point))

    def _delete_issue(self) -> None:
        issues.async_withdraw(self._hass, self._entry, self._subentry.subentry_id)

    def _raise_issue(self, translation_key: str, reason: str = "") -> None:
        issues.async_raise(
            self._hass,
            self._entry,
            self._subentry.subentry_id,
            translation_key,
            feed=self._subentry.title,
            source=self._source,
            reason=reason,
        )
