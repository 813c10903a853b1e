"""Commit the record off the event loop, and keep its troubles away from polling."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
import logging
import math
from pathlib import Path
import sqlite3
import time

from homeassistant.const import (
    EVENT_HOMEASSISTANT_FINAL_WRITE,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_call_later, async_track_time_interval
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from .database import Database
from .encoding import DamageFoundError
from .journal import REPLACED, JournalEntry
from .pending import PendingWrites
from .problems import RecordProblems
from .reader import Reader, open_reader
from .recording import Recording
from .retention import DAY, Retention
from .schema import NewerFormatError
from .segment import RELOADED, STOPPED
from .stored import pass_over_damage, stop_at_damage
from .upkeep import Upkeep

_LOGGER = logging.getLogger(__name__)

RECORD: HassKey[RecordWriter] = HassKey(f"{DOMAIN}_record")
COMMITTED: SignalType[()] = SignalType(f"{DOMAIN}_record_committed")

COMMIT_INTERVAL = timedelta(minutes=1)
PURGE_INTERVAL_SECONDS = 3600
CHECK_INTERVAL_SECONDS = DAY
# What an instrument keeps in memory while the file takes nothing: about two hours.
MAX_PENDING_CHUNKS, MAX_PENDING_ENTRIES = 120, 2000
# A backup that never says that it has ended must not cost values.
MAX_HOLD_SECONDS = 6000
# After a commit of so many journal entries, the next ones are gathered for a moment.
MIN_FLOOD_ENTRIES, FLOOD_DELAY_SECONDS = 20, 1


class RecordWriter:
    """Writes the one record of all instruments, and lends readers of it."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start the timer, and open the file in the background."""
        self.size: int | None = None
        self._hass = hass
        self._database = Database(Path(hass.config.path(DOMAIN, "record.db")))
        self._lock = asyncio.Lock()
        self._problems = RecordProblems(hass, self._database.path)
        self._upkeep = Upkeep(hass, self._database, self._lock, self._problems)
        self._recordings: dict[str, Recording] = {}
        self._pending: defaultdict[str, PendingWrites] = defaultdict(PendingWrites)
        self._keep_days: dict[str, int] = {}
        self._held_since: float | None = None
        self._is_commit_scheduled = False
        self._is_delaying = False
        self._aged_at = time.monotonic()
        self._purge_at = self._aged_at + PURGE_INTERVAL_SECONDS
        self._check_at = self._aged_at + CHECK_INTERVAL_SECONDS
        async_track_time_interval(
            hass, self._async_each_minute, COMMIT_INTERVAL, cancel_on_shutdown=True
        )
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, self._async_stop)
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_FINAL_WRITE, self._async_close)
        hass.async_create_background_task(self._async_open(), "record opening")

    async def _async_open(self) -> None:
        await self._upkeep.async_open()
        self._upkeep.async_start()
        self.async_commit_soon()

    @callback
    def async_begin(
        self, name: str, scan_interval: float, keep_days: int | None
    ) -> Recording | None:
        """Return where an instrument's polls go, unless it keeps no values.

        Without `keep_days`, the instrument keeps the days that the record has for it.
        """
        pending = self._pending[name]
        if keep_days is not None:
            stored = {each.name: each.keep_days for each in self._database.instruments}
            if not keep_days or keep_days < stored.get(name, 0):
                self._purge_at = 0
            self._keep_days[name] = keep_days
        elif not self._keep_days.get(name):
            self._keep_days.pop(name, None)
        if keep_days == 0:
            pending.polls = [e for e in pending.polls if isinstance(e, JournalEntry)]
        else:
            self._recordings[name] = Recording(scan_interval)
        # Also on a full disk, where fewer days are the way out.
        self._async_start_commit()
        return self._recordings.get(name)

    @callback
    def async_end(self, name: str, reason: str = RELOADED) -> None:
        """Begin a gap that lasts until the instrument is set up again."""
        if recording := self._recordings.pop(name, None):
            recording.end(time.time(), reason)
            self._pending[name].polls += recording.take()
            self.async_commit_soon()

    @callback
    def async_note(self, name: str, entry: JournalEntry) -> None:
        """Add to an instrument's journal: at once, or in a storm within a second."""
        self._pending[name].entries.append(entry)
        if not self._is_delaying:
            self.async_commit_soon()

    @callback
    def _async_delay_commits(self) -> None:
        @callback
        def end(_now: object) -> None:
            self._is_delaying = False
            if self._pending:
                self.async_commit_soon()

        if not self._is_delaying:
            self._is_delaying = True
            job = HassJob(end, cancel_on_shutdown=True)
            async_call_later(self._hass, FLOOD_DELAY_SECONDS, job)

    @callback
    def async_note_rule(self, name: str, rule: JournalEntry) -> None:
        """Let a rule hold for all that is recorded next, whatever the clock says.

        The journal leaves it out if it is the same as the one in force.
        """
        polls = self._pending[name].polls
        if recording := self._recordings.get(name):
            polls += recording.cut(rule.time)
        polls.append(rule)
        self.async_commit_soon()

    @callback
    def async_hand_over(
        self, old: str, new: str, serials: tuple[str | None, str | None]
    ) -> None:
        """Let a replacement carry an unloaded instrument's record on."""
        pending = self._pending[new] = self._pending.pop(old, PendingWrites())
        pending.formerly.insert(0, old)
        if old in self._keep_days:
            self._keep_days[new] = self._keep_days.pop(old)
        details = dict(zip(("before", "after"), serials, strict=True))
        self.async_note(new, JournalEntry(time.time(), REPLACED, None, details))

    @callback
    def async_commit_soon(self) -> None:
        """Commit, unless the file takes nothing now. The timer then tries again."""
        # Each try would cut one more of the chunks that memory may hold.
        if self._held_since is None and not self._problems.write_failure:
            self._async_start_commit()
        else:
            self._drop_oldest()

    @callback
    def _async_each_minute(self, _now: object) -> None:
        if check := time.monotonic() >= self._check_at:
            self._check_at = time.monotonic() + CHECK_INTERVAL_SECONDS
        self._upkeep.async_start(check=check)
        self._async_start_commit()

    @callback
    def _async_start_commit(self) -> None:
        """Commit in a task that no caller can cut short."""
        if not (self._is_commit_scheduled or self._upkeep.is_opening):
            self._is_commit_scheduled = True
            self._hass.async_create_task(
                self._async_commit(), "record", eager_start=False
            )

    async def async_hold(self) -> None:
        """Leave the files whole and untouched until `async_release`."""
        await self._async_commit()
        await self._upkeep.async_stop()
        async with self._lock:
            self._held_since = time.monotonic()
            await self._hass.async_add_executor_job(self._database.close)

    @callback
    def async_release(self) -> None:
        """Write what has come meanwhile."""
        self._held_since = None
        self._upkeep.async_resume()
        self._async_start_commit()

    async def async_journal(
        self, name: str, kind: str, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return the journal's entries of one kind, if they can be read."""
        entries = await self.async_query(name, lambda r: r.journal(kind, end=end))
        return entries or []

    async def async_retention(self, name: str) -> Retention | None:
        """Return how long an instrument is kept, if the record can tell."""
        stored = await self.async_query(name, Reader.retention)
        # On a full disk, the file has not heard of the latest choice.
        days = self._keep_days.get(name)
        return stored if not stored or days is None else replace(stored, keep_days=days)

    async def async_query[T](self, name: str, query: Callable[[Reader], T]) -> T | None:
        """Return what a query finds in a thread, or None if the file cannot be read."""

        async def run(readers: Mapping[str, Reader]) -> T:
            return await self._hass.async_add_executor_job(query, readers[name])

        with suppress(sqlite3.Error):
            return await self.async_read([name], run)
        return None

    async def async_read[T](
        self, names: Iterable[str], work: Callable[[Mapping[str, Reader]], Awaitable[T]]
    ) -> T:
        """Do some work with readers of these instruments.

        Work that meets damage is done again after the salvage, so that it misses no
        more than the damage has hit.
        """

        async def read(on_damage: Callable[[str], None]) -> T:
            async with AsyncExitStack() as stack:
                readings = {name: self.async_reading(name, on_damage) for name in names}
                return await work(
                    {k: await stack.enter_async_context(v) for k, v in readings.items()}
                )

        async def read_again_after_damage() -> T:
            with suppress(DamageFoundError):
                return await read(stop_at_damage)
            return await read(pass_over_damage)

        # A caller that leaves must not close a file that a thread still reads.
        task = self._hass.async_create_task(read_again_after_damage())
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.wait([task])
        return task.result()

    @asynccontextmanager
    async def async_reading(
        self, name: str, on_damage: Callable[[str], None] = pass_over_damage
    ) -> AsyncIterator[Reader]:
        """Yield an instrument's past up to now, for use in a thread."""
        run, upkeep = self._hass.async_add_executor_job, self._upkeep
        await upkeep.async_wait_for_salvage()
        file_number = upkeep.file_number
        try:
            async with self._lock:
                file_number = upkeep.file_number
                reader = await self._async_open_reader(name, on_damage)
            try:
                yield reader
            finally:
                await run(reader.close)
        except DamageFoundError as error:
            await upkeep.async_damage_found(error, file_number)
            raise

    async def _async_open_reader(
        self, name: str, on_damage: Callable[[str], None]
    ) -> Reader:
        run = self._hass.async_add_executor_job
        pending = self._pending.get(name, PendingWrites())
        recording = self._recordings.get(name)
        latest = recording.since_taken(time.time()) if recording else []
        pending = replace(
            pending, polls=[*pending.polls, *latest], entries=[*pending.entries]
        )
        try:
            return await run(open_reader, self._database.path, name, pending, on_damage)
        except DamageFoundError:
            raise
        except (sqlite3.Error, OSError, NewerFormatError) as error:
            await self._upkeep.async_handle(error)
            reader = await run(open_reader, None, name, pending)
            reader.has_file = False
            return reader

    @callback
    def _async_stop(self, _event: Event) -> None:
        for name in list(self._recordings):
            self.async_end(name, STOPPED)
        self._async_start_commit()

    async def _async_close(self, _event: Event) -> None:
        # The last values matter more than a backup that the stop cuts short.
        self._held_since = None
        await self.async_hold()

    def _collect(self) -> None:
        for name, recording in self._recordings.items():
            if chunks := recording.take():
                self._pending[name].polls += chunks

    def _drop_oldest(self) -> None:
        for pending in self._pending.values():
            since = pending.since
            dropped = pending.drop_oldest(MAX_PENDING_CHUNKS, MAX_PENDING_ENTRIES)
            # What the file does not take before a shutdown is lost too.
            failing = self._hass.is_stopping and self._problems.write_failure
            if since is not None and (dropped or failing):
                self._problems.async_dropped(since)

    async def _async_commit(self) -> None:
        async with self._lock:
            self._is_commit_scheduled = False
            if self._held_since is not None:
                if time.monotonic() - self._held_since < MAX_HOLD_SECONDS:
                    self._collect()
                    self._drop_oldest()
                    return
                _LOGGER.warning(
                    "A backup has not ended, so its copy of the record may be unusable"
                )
                self._held_since = None
                self._upkeep.async_resume()
            # A file that was just set aside leaves room for a second try.
            if not await self._async_write() and not self._problems.write_failure:
                await self._async_write()
            if self._problems.write_failure:
                self._drop_oldest()
            if time.monotonic() >= self._purge_at and not self._hass.is_stopping:
                await self._async_purge()

    async def _async_purge(self) -> None:
        """Purge some, and let journal and reports have their turn before the rest."""
        self._purge_at = time.monotonic() + PURGE_INTERVAL_SECONDS
        purge = partial(
            self._database.purge,
            set(self._recordings),
            self._take_seconds(),
            dict(self._keep_days),
        )
        if await self._async_run(purge):
            self._purge_at = 0
            self._async_start_commit()

    async def _async_write(self) -> bool:
        self._collect()
        # Only a write shows that a failure is over.
        if not (writes := self._pending) and not self._problems.write_failure:
            return True
        self._pending = defaultdict(PendingWrites)
        for name, pending in writes.items():
            # The file can be a new one, which does not know the days.
            pending.keep_days = self._keep_days.get(name)
        if sum(len(each.entries) for each in writes.values()) >= MIN_FLOOD_ENTRIES:
            self._async_delay_commits()

        def write() -> bool:
            self._database.write(writes, seconds)
            return True

        seconds = self._take_seconds()
        if await self._async_run(write):
            self._problems.async_written()
            return True
        successors = {
            p.formerly[-1]: new for new, p in self._pending.items() if p.formerly
        }
        for name, pending in writes.items():
            self._pending[successors.get(name, name)].follow(pending)
        return False

    def _take_seconds(self) -> float:
        before, self._aged_at = self._aged_at, time.monotonic()
        return max(0, self._aged_at - before)

    async def _async_run(self, work: Callable[[], bool]) -> bool | None:
        """Return the work's result, or None if it has failed."""

        def run() -> bool:
            try:
                return work()
            finally:
                self.size = self._database.size()

        try:
            return await self._hass.async_add_executor_job(run)
        except Exception as error:  # noqa: BLE001
            await self._upkeep.async_handle(error)
            return None
        finally:
            await self._upkeep.async_review()
            async_dispatcher_send(self._hass, COMMITTED)


@singleton(RECORD)
@callback
def async_get_record(hass: HomeAssistant) -> RecordWriter:
    """Return the record's writer."""
    return RecordWriter(hass)
