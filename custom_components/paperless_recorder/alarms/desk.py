"""Tell every instrument's alarms and losses, once automations listen.

The timers are here and not in the triggers, so they outlast a reload of an automation.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
import logging
import time
from typing import Any, Literal

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import DOMAIN
from . import messages
from .board import Board, LossKind

_LOGGER = logging.getLogger(__name__)

DESK: HassKey[Desk] = HassKey(f"{DOMAIN}_alarms")
BOARD_CHANGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_alarms")
"""Sent with an entry's ID in its name."""
STORAGE_VERSION = 1
# The seconds that a message gets to go out. A kill before then tells it again.
SAVE_DELAY = 2

type Topic = Literal["changes", "unanswered", "lost", "back"]
type TimerKey = tuple[Board, LossKind | None, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Listener:
    """One trigger of one automation."""

    topic: Topic
    concerns: Callable[[Board], bool]
    tell: Callable[[messages.Message], object]
    delay: float = 0
    event_types: Collection[str] = ()


class Desk:
    """The boards of all entries, and who listens to them."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start empty."""
        self._hass = hass
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.alarms", atomic_writes=True
        )
        self._boards: dict[str, Board] = {}
        self._listeners: list[Listener] = []
        self._timers: dict[TimerKey, CALLBACK_TYPE] = {}
        self._save_due = False

    async def async_load(self) -> None:
        """Go on from the last run. What cannot be read is told again."""
        try:
            stored = await self._store.async_load() or {}
        except (HomeAssistantError, NotImplementedError, KeyError, TypeError) as error:
            _LOGGER.error("The state of the alarms was not read: %r", error)
            stored = {}
        for entry in self._hass.config_entries.async_entries(
            DOMAIN, include_ignore=False
        ):
            try:
                self._add(entry, stored.get(entry.entry_id, {}))
            except (AttributeError, TypeError, ValueError) as error:
                _LOGGER.error("The alarms of %s were not read: %r", entry.title, error)
                self._add(entry, {})
        self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STARTED, self._async_review_all)

    def _add(self, entry: ConfigEntry, stored: Mapping[str, Any]) -> Board:
        board = Board(self._hass, entry, stored, self._async_changed)
        self._boards[entry.entry_id] = board
        return board

    @callback
    def async_board(self, entry: ConfigEntry) -> Board:
        """Return an entry's board."""
        if (board := self._boards.get(entry.entry_id)) is None:
            self._async_review(board := self._add(entry, {}))
        return board

    @callback
    def async_remove(self, entry: ConfigEntry) -> None:
        """Forget an instrument that is gone. The journal keeps its alarms."""
        if board := self._boards.pop(entry.entry_id, None):
            self._async_set_timers(board, {})
            self._async_save_soon()

    @callback
    def async_listen(self, listener: Listener) -> CALLBACK_TYPE:
        """Add a listener, and return what removes it."""

        @callback
        def remove() -> None:
            self._listeners.remove(listener)
            self._async_review_all()

        self._listeners.append(listener)
        self._async_review_all()
        return remove

    async def async_save(self) -> None:
        """Save now."""
        await self._store.async_save(self._as_stored())

    def _as_stored(self) -> dict[str, Any]:
        self._save_due = False
        return {entry_id: board.as_stored() for entry_id, board in self._boards.items()}

    @callback
    def _async_save_soon(self) -> None:
        # Each call would put the save off, and an alarm can chatter.
        if not self._save_due:
            self._save_due = True
            self._store.async_delay_save(self._as_stored, SAVE_DELAY)

    @callback
    def _async_changed(self, board: Board) -> None:
        if self._boards.get(board.entry.entry_id) is board:
            self._async_review(board)
            self._async_save_soon()

    @callback
    def _async_review_all(self, _event: object = None) -> None:
        for board in self._boards.values():
            self._async_review(board)

    def _listening(self, board: Board, topic: Topic) -> list[Listener]:
        return [
            each
            for each in self._listeners
            if each.topic == topic and each.concerns(board)
        ]

    @callback
    def _async_review(self, board: Board) -> None:
        if self._hass.state is CoreState.running:
            if board.untold or board.unfired or board.ended_losses:
                self._async_save_soon()
            self._async_tell_back(board)
            self._async_tell_changes(board)
            self._async_set_timers(board, dict(self._wanted_timers(board)))
        async_dispatcher_send(self._hass, BOARD_CHANGED.format(board.entry.entry_id))

    @callback
    def _async_tell_changes(self, board: Board) -> None:
        while board.untold:
            poll = board.untold.pop(0)
            for listener in self._listening(board, "changes"):
                changes = [
                    each for each in poll if each["event_type"] in listener.event_types
                ]
                if any(each["worth_a_message"] for each in changes):
                    listener.tell(messages.of_changes(board, changes))

    @callback
    def _async_tell_back(self, board: Board) -> None:
        while board.ended_losses:
            kind, loss = board.ended_losses.pop(0)
            paired = {each.delay for each in self._listening(board, "lost")}
            for listener in self._listening(board, "back"):
                long_enough = (loss.until or 0) - loss.since >= listener.delay
                if listener.delay in loss.told or (
                    long_enough and listener.delay not in paired
                ):
                    listener.tell(messages.of_loss(board, kind, "back"))

    def _wanted_timers(self, board: Board) -> Iterator[tuple[TimerKey, float]]:
        """Yield the timers that should run, each with its seconds from now."""
        now = time.time()
        # A lost connection says all that there is to say.
        kind: LossKind = "connection" if "connection" in board.losses else "alarms"
        if (loss := board.losses.get(kind)) and not board.entry.disabled_by:
            for each in self._listening(board, "lost"):
                if each.delay not in loss.told:
                    yield (
                        (board, kind, each.delay),
                        min(loss.since - now, 0) + each.delay,
                    )
        if waiting := board.list.waiting:
            waited = max(now - waiting[0].start, 0)
            for each in self._listening(board, "unanswered"):
                if each.delay:
                    yield (board, None, each.delay), each.delay - waited % each.delay

    @callback
    def _async_set_timers(self, board: Board, wanted: Mapping[TimerKey, float]) -> None:
        for key in [
            key for key in self._timers if key[0] is board and key not in wanted
        ]:
            self._timers.pop(key)()
        for key in wanted.keys() - self._timers.keys():
            self._async_start_timer(key, wanted[key])

    @callback
    def _async_start_timer(self, key: TimerKey, seconds: float) -> None:
        job = HassJob(partial(self._async_time_is_up, key), cancel_on_shutdown=True)
        self._timers[key] = async_call_later(self._hass, max(seconds, 0), job)

    @callback
    def _async_time_is_up(self, key: TimerKey, _now: object) -> None:
        board, kind, delay = key
        del self._timers[key]
        topic: Topic
        if kind is None:
            topic, message = "unanswered", messages.of_waiting(board)
            self._async_start_timer(key, delay)
        elif board.entry.disabled_by:
            return
        else:
            topic, message = "lost", messages.of_loss(board, kind, "lost")
            board.losses[kind].told.append(delay)
            self._async_save_soon()
        for listener in self._listening(board, topic):
            if listener.delay == delay:
                listener.tell(message)


@singleton(DESK, async_=True)
async def async_get_desk(hass: HomeAssistant) -> Desk:
    """Return the desk."""
    desk = Desk(hass)
    await desk.async_load()
    return desk
