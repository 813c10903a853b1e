"""Tell every instrument's alarms and losses, once automations listen.

The timers are here and not in the triggers, so they outlast a reload of an automation.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
import logging
import time
from typing import Any, Literal

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import DOMAIN
from . import messages
from .board import Board, Change, LossKind
from .description import ALARM_CLEARED, PROBE_RECOVERED

_LOGGER = logging.getLogger(__name__)

DESK: HassKey[Desk] = HassKey(f"{DOMAIN}_alarms")
BOARD_CHANGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_alarms")
"""Sent with an entry's ID in its name."""
STORAGE_VERSION = 1
# The seconds that a message gets to go out. A kill before then tells it again.
SAVE_DELAY = 2
# Less than any scan interval, so that only a storm of ends has to wait.
SAVES_APART = 0.5
# The seconds for which messages are kept for an automation that may be reloading.
RELOAD_TIME = 10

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

    def is_like(self, other: Listener) -> bool:
        """Whether both wait for the same kind of message."""
        return (self.topic, self.delay, self.event_types) == (
            other.topic,
            other.delay,
            other.event_types,
        )


@dataclass
class Absence:
    """What a listener misses just after it has left."""

    until: float
    missed: list[tuple[Board, messages.Message]] = field(default_factory=list)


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
        self._absent: dict[Listener, Absence] = {}
        self._timers: dict[TimerKey, CALLBACK_TYPE] = {}
        self._save_due = False
        self._next_early_save = 0.0
        self._just_told: set[tuple[str, str]] = set()
        """The entries and points whose messages may not have gone out yet."""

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
        async_dispatcher_connect(
            self._hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
        )

    @callback
    def _async_entry_changed(
        self, _change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        """Follow an entry that is disabled, or enabled again."""
        if board := self._boards.get(entry.entry_id):
            if entry.state is ConfigEntryState.SETUP_IN_PROGRESS:
                board.async_set_lost("connection", lost=True)
            self._async_review(board)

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
            for point in list(board.list.on):
                board.list.end(point, time.time())
            self._async_set_timers(board, {})
            self._async_save_soon()

    @callback
    def async_listen(self, listener: Listener) -> CALLBACK_TYPE:
        """Add a listener, and return what removes it."""

        @callback
        def remove() -> None:
            self._listeners.remove(listener)
            # The other topics have timers, which find their own place again.
            if listener.topic in ("changes", "back"):
                self._absent[listener] = Absence(time.monotonic() + RELOAD_TIME)
            self._async_review_all()

        self._listeners.append(listener)
        self._async_catch_up(listener)
        self._async_review_all()
        return remove

    @callback
    def _async_catch_up(self, listener: Listener) -> None:
        """Tell a listener what came while its automation was being reloaded."""
        self._forget_absent()
        former = next(filter(listener.is_like, self._absent), None)
        for board, message in self._absent.pop(former).missed if former else ():
            if listener.concerns(board):
                listener.tell(message)

    def _forget_absent(self) -> None:
        now = time.monotonic()
        self._absent = {k: each for k, each in self._absent.items() if each.until > now}

    def _tell(
        self, listener: Listener, board: Board, message: messages.Message
    ) -> None:
        if absence := self._absent.get(listener):
            absence.missed.append((board, message))
        else:
            listener.tell(message)

    async def async_save(self) -> None:
        """Save now."""
        await self._store.async_save(self._as_stored())

    def _as_stored(self) -> dict[str, Any]:
        self._save_due, self._just_told = False, set()
        return {entry_id: board.as_stored() for entry_id, board in self._boards.items()}

    def _as_stored_early(self) -> dict[str, Any]:
        """Leave what was just told to the next save."""
        just_told, stored = self._just_told, self._as_stored()
        for entry_id, point in just_told:
            if entry_id in stored:
                stored[entry_id]["conditions"].pop(point, None)
        if just_told:
            self._just_told = just_told
            self._async_save_soon()
        return stored

    @callback
    def _async_guard_against_kill(self, board: Board, poll: list[Change]) -> None:
        """Save an end at once. If it is forgotten, the next alarm passes as told."""
        for each in poll:
            if each["event_type"] not in (ALARM_CLEARED, PROBE_RECOVERED):
                self._just_told.add((board.entry.entry_id, each["attributes"]["point"]))
            elif time.monotonic() >= self._next_early_save:
                self._next_early_save = time.monotonic() + SAVES_APART
                self._save_due = True
                self._store.async_delay_save(self._as_stored_early)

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
            for each in (*self._listeners, *self._absent)
            if each.topic == topic and each.concerns(board)
        ]

    @callback
    def _async_review(self, board: Board) -> None:
        self._forget_absent()
        if board.entry.disabled_by:
            # Nobody misses it. Only a loss that was told still needs its end.
            board.losses = {k: each for k, each in board.losses.items() if each.told}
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
            self._async_guard_against_kill(board, poll)
            for listener in self._listening(board, "changes"):
                changes = [
                    each for each in poll if each["event_type"] in listener.event_types
                ]
                if any(each["worth_a_message"] for each in changes):
                    self._tell(listener, board, messages.of_changes(board, changes))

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
                    self._tell(listener, board, messages.of_loss(board, kind, "back"))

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
        if oldest := next(iter(board.list.waiting), None):
            waited = max(now - oldest.start, 0)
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
