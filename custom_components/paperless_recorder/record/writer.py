"""Commit the record in the executor, so that a slow or failing file delays no poll."""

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

from ..const import DOMAIN, SECONDS_PER_DAY
from .database import Database
from .encoding import DamageFoundError
from .journal import REPLACED, JournalEntry
from .pending import PendingWrites
from .problems import RecordProblems
from .reader import Reader, open_reader
from .recording import Recording
from .retention import Retention
from .schema import NewerFormatError
from .segment import RELOADED, STOPPED
from .stored import pass_over_damage, stop_at_damage
from .upkeep import Upkeep

_LOGGER = logging.getLogger(__name__)

RECORD: HassKey[RecordWriter] = HassKey(f"{DOMAIN}_record")
COMMITTED: SignalType[()] = SignalType(f"{DOMAIN}_record_committed")

COMMIT_INTERVAL = timedelta(minutes=1)
PURGE_INTERVAL_SECONDS = 3600
CHECK_INTERVAL_SECONDS = SECONDS_PER_DAY
# The limits for one instrument while the file cannot be written: about two hours.
MAX_PENDING_CHUNKS, MAX_PENDING_ENTRIES = 120, 2000
# If a backup never reports its end, writing resumes before any chunk is dropped.
MAX_HOLD_SECONDS = 6000
# After a commit of this many journal entries, further ones wait to share a commit.
MIN_FLOOD_ENTRIES, FLOOD_DELAY_SECONDS = 20, 1


class RecordWriter:
    """Writes the record that all instruments share, and opens readers of it."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start the commit timer, and open the record's file in the background."""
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
        """Return the `Recording` for an instrument's polls, or None for 0 days.

        If `keep_days` is None, the days that are stored in the record apply.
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
        # Commit even on a full disk, since a lower `keep_days` frees space.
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
        """Add a journal entry. It is committed at once, or within 1 s in a flood."""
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
        """Add a rule that applies to all later polls, whatever the clock shows.

        The journal omits a rule that equals the one in force.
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
        """Continue an unloaded instrument's record under its replacement's name."""
        pending = self._pending[new] = self._pending.pop(old, PendingWrites())
        pending.formerly.insert(0, old)
        if old in self._keep_days:
            self._keep_days[new] = self._keep_days.pop(old)
        details = dict(zip(("before", "after"), serials, strict=True))
        self.async_note(new, JournalEntry(time.time(), REPLACED, None, details))

    @callback
    def async_commit_soon(self) -> None:
        """Start a commit, or leave it to the timer while the file cannot be written."""
        # Each attempt ends a chunk, so frequent ones would use up MAX_PENDING_CHUNKS.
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
        """Commit in a task of its own, which no caller can cancel."""
        if not (self._is_commit_scheduled or self._upkeep.is_opening):
            self._is_commit_scheduled = True
            self._hass.async_create_task(
                self._async_commit(), "record", eager_start=False
            )

    async def async_hold(self) -> None:
        """Commit and close the file, and write nothing until `async_release`."""
        await self._async_commit()
        await self._upkeep.async_stop()
        async with self._lock:
            self._held_since = time.monotonic()
            await self._hass.async_add_executor_job(self._database.close)

    @callback
    def async_release(self) -> None:
        """Resume writing after `async_hold`, and commit what is pending."""
        self._held_since = None
        self._upkeep.async_resume()
        self._async_start_commit()

    async def async_journal(
        self, name: str, kind: str, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return an instrument's journal entries of one kind, or none if unreadable."""
        entries = await self.async_query(name, lambda r: r.journal(kind, end=end))
        return entries or []

    async def async_retention(self, name: str) -> Retention | None:
        """Return an instrument's retention, or None if the record lacks it."""
        stored = await self.async_query(name, Reader.retention)
        # On a full disk, the latest `keep_days` is not in the file yet.
        days = self._keep_days.get(name)
        return stored if not stored or days is None else replace(stored, keep_days=days)

    async def async_query[T](self, name: str, query: Callable[[Reader], T]) -> T | None:
        """Run a query in the executor. Return None if the file cannot be read."""

        async def run(readers: Mapping[str, Reader]) -> T:
            return await self._hass.async_add_executor_job(query, readers[name])

        with suppress(sqlite3.Error):
            return await self.async_read([name], run)
        return None

    async def async_read[T](
        self, names: Iterable[str], work: Callable[[Mapping[str, Reader]], Awaitable[T]]
    ) -> T:
        """Call `work` with a reader for each of these instruments.

        If the work meets damage, it is repeated after the salvage, so that it misses
        only the damaged rows.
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

        # A cancelled caller must not close a file that a thread still reads.
        task = self._hass.async_create_task(read_again_after_damage())
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.wait([task])
        return task.result()

    @asynccontextmanager
    async def async_reading(
        self, name: str, on_damage: Callable[[str], None] = pass_over_damage
    ) -> AsyncIterator[Reader]:
        """Yield a reader of an instrument's past up to now, for use in the executor."""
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
        # Saving the last values matters more than a backup that the stop interrupts.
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
            # Writes that are still failing at a shutdown are lost too.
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
        """Purge one batch. Commits and readers get the lock before the next batch."""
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
            # The file can be a new one, which lacks the instrument's `keep_days`.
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
        """Run work on the file in the executor. Return None if it has failed."""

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
