"""Commit the record off the event loop, and keep its troubles away from polling."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import timedelta
import errno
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
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..common.presentation import as_plain_markdown
from ..const import DOMAIN
from .database import (
    RESERVE,
    Database,
    JournalEntry,
    NewerFormatError,
    PendingWrites,
    is_damage,
)
from .reader import Reader, open_reader
from .recording import Recording
from .retention import Retention
from .stretch import RELOADED, STOPPED

_LOGGER = logging.getLogger(__name__)

RECORD: HassKey[RecordWriter] = HassKey(f"{DOMAIN}_record")
COMMITTED: SignalType[()] = SignalType(f"{DOMAIN}_record_committed")
BEGUN: SignalType[()] = SignalType(f"{DOMAIN}_record_begun")
"""Sent when there is a new file, which knows nothing of what was noted before."""
REPLACED = "replaced"
SETTING = "setting"

COMMIT_INTERVAL = timedelta(minutes=1)
PURGE_INTERVAL = 3600
# What an instrument keeps in memory while the file takes nothing: about two hours.
MAX_PENDING_CHUNKS, MAX_PENDING_ENTRIES = 120, 2000
# A backup that never says that it has ended must not cost values. In seconds.
LONGEST_HOLD = 6000
TROUBLES = ("record_disk_full", "record_newer", "record_not_written")


class RecordWriter:
    """The one record of all instruments, each under its serial number."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start the timer. The file is opened when there is something to write."""
        self.size: int | None = None
        self._hass = hass
        self._database = Database(Path(hass.config.path(DOMAIN, "record.db")))
        self._recordings: dict[str, Recording] = {}
        self._unsaved: defaultdict[str, PendingWrites] = defaultdict(PendingWrites)
        self._lock = asyncio.Lock()
        self._keep_days: dict[str, int] = {}
        self._held_since: float | None = None
        self._commit_waits = False
        self._files_set_aside = 0
        self._trouble: str | None = None
        self._aged_at = time.monotonic()
        self._purge_at = self._aged_at + PURGE_INTERVAL
        async_track_time_interval(
            hass, self.async_commit_soon, COMMIT_INTERVAL, cancel_on_shutdown=True
        )
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STOP, self._async_stop)
        hass.bus.async_listen_once(EVENT_HOMEASSISTANT_FINAL_WRITE, self._async_close)

    @callback
    def async_begin(
        self, name: str, scan_interval: float, keep_days: int | None
    ) -> Recording | None:
        """Return where an instrument's polls go, unless it keeps no values.

        Without `keep_days`, the instrument keeps the days that the record has for it.
        """
        if keep_days is not None:
            if not keep_days or keep_days < self._keep_days.get(name, 0):
                self._purge_at = 0
            self._unsaved[name].keep_days = self._keep_days[name] = keep_days
        if keep_days != 0:
            self._recordings[name] = Recording(scan_interval)
        else:
            self._unsaved[name].chunks.clear()
        self.async_commit_soon()
        return self._recordings.get(name)

    @callback
    def async_end(self, name: str, reason: str = RELOADED) -> None:
        """Begin a gap that lasts until the instrument is set up again."""
        if recording := self._recordings.pop(name, None):
            recording.end(time.time(), reason)
            self._unsaved[name].chunks += recording.take()
            self.async_commit_soon()

    @callback
    def async_note(self, name: str, entry: JournalEntry) -> None:
        """Add to an instrument's journal, at once."""
        entries = self._unsaved[name].entries
        entries.append(entry)
        if self._trouble or self._held_since is not None:
            # Each try would use up one of the chunks that memory may hold.
            del entries[:-MAX_PENDING_ENTRIES]
        else:
            self.async_commit_soon()

    @callback
    def async_hand_over(
        self, old: str, new: str, serials: tuple[str | None, str | None]
    ) -> None:
        """Let a replacement carry an unloaded instrument's record on."""
        batch = self._unsaved[new] = self._unsaved.pop(old, PendingWrites())
        batch.formerly.insert(0, old)
        if old in self._keep_days:
            self._keep_days[new] = self._keep_days.pop(old)
        details = dict(zip(("before", "after"), serials, strict=True))
        self.async_note(new, JournalEntry(time.time(), REPLACED, None, details))

    @callback
    def async_commit_soon(self, _now: object = None) -> None:
        """Commit in a task that no caller can cut short."""
        if not self._commit_waits:
            self._commit_waits = True
            self._hass.async_create_task(
                self._async_commit(), "record", eager_start=False
            )

    async def async_hold(self) -> None:
        """Leave the file whole and untouched until `async_release`."""
        await self._async_commit()
        async with self._lock:
            self._held_since = time.monotonic()
            await self._hass.async_add_executor_job(self._database.close)

    @callback
    def async_release(self) -> None:
        """Write what has come meanwhile."""
        self._held_since = None
        self.async_commit_soon()

    async def async_journal(
        self, name: str, kind: str, end: float = math.inf
    ) -> list[JournalEntry]:
        """Return the journal's entries of one kind, if they can be read."""
        with suppress(sqlite3.Error):
            async with self.async_reading(name) as reader:
                return await self._hass.async_add_executor_job(
                    partial(reader.journal, kind, end=end)
                )
        return []

    async def async_retention(self, name: str) -> Retention | None:
        """Return how long an instrument is kept, if the record can tell."""
        with suppress(sqlite3.Error):
            async with self.async_reading(name) as reader:
                return await self._hass.async_add_executor_job(reader.retention)
        return None

    @asynccontextmanager
    async def async_reading(self, name: str) -> AsyncIterator[Reader]:
        """Yield an instrument's past up to now, for use in a thread."""
        # What a report has shown must outlast a power cut.
        await asyncio.shield(self._hass.async_create_task(self._async_commit()))
        run = self._hass.async_add_executor_job
        async with self._lock:
            self._collect()
            batch, recording = (
                self._unsaved.get(name, PendingWrites()),
                self._recordings.get(name),
            )
            rest = recording.since_taken(time.time()) if recording else []
            unsaved = replace(
                batch, chunks=[*batch.chunks, *rest], entries=[*batch.entries]
            )
            try:
                reader = await run(open_reader, self._database.path, name, unsaved)
            except (
                sqlite3.Error,
                OSError,
                NewerFormatError,
                UnicodeDecodeError,
            ) as error:
                await self._async_fail(error)
                reader = await run(open_reader, None, name, unsaved)
                reader.has_file = False
            file_number = self._files_set_aside
        try:
            yield reader
        except sqlite3.Error as error:
            if is_damage(error):
                async with self._lock:
                    # Another reader may have found it first, and the file be a new one.
                    if file_number == self._files_set_aside:
                        await self._async_fail(error)
            raise
        finally:
            await run(reader.close)

    @callback
    def _async_stop(self, _event: Event) -> None:
        for name in list(self._recordings):
            self.async_end(name, STOPPED)

    async def _async_close(self, _event: Event) -> None:
        # The last values matter more than a backup that the stop cuts short.
        self._held_since = None
        await self.async_hold()

    def _collect(self) -> None:
        for name, recording in self._recordings.items():
            if chunks := recording.take():
                self._unsaved[name].chunks += chunks

    def _drop_oldest(self) -> None:
        for batch in self._unsaved.values():
            del batch.chunks[:-MAX_PENDING_CHUNKS], batch.entries[:-MAX_PENDING_ENTRIES]

    async def _async_commit(self) -> None:
        async with self._lock:
            self._commit_waits = False
            if self._held_since is not None:
                if time.monotonic() - self._held_since < LONGEST_HOLD:
                    self._collect()
                    self._drop_oldest()
                    return
                _LOGGER.warning(
                    "A backup has not ended, so its copy of the record may be unusable"
                )
                self._held_since = None
            # A file that was just set aside leaves room for a second try.
            if not await self._async_write() and self._trouble is None:
                await self._async_write()
            if self._trouble:
                self._drop_oldest()
            if time.monotonic() >= self._purge_at and not self._hass.is_stopping:
                await self._async_purge()

    async def _async_purge(self) -> None:
        """Purge some, and let journal and reports have their turn before the rest."""
        self._purge_at = time.monotonic() + PURGE_INTERVAL
        purge = partial(
            self._database.purge,
            set(self._recordings),
            self._take_seconds(),
            dict(self._keep_days),
        )
        if await self._async_run(purge):
            self._purge_at = 0
            self.async_commit_soon()

    async def _async_write(self) -> bool:
        self._collect()
        # Only a write shows that a trouble is over.
        if not (batches := self._unsaved) and not self._trouble:
            return True
        self._unsaved = defaultdict(PendingWrites)
        for name, batch in batches.items():
            # The file can be a new one, which was never told.
            batch.keep_days = self._keep_days.get(name)

        def write() -> bool:
            self._database.write(batches, seconds)
            return True

        seconds = self._take_seconds()
        if await self._async_run(write):
            self._async_tell(None)
            return True
        heirs = {b.formerly[-1]: new for new, b in self._unsaved.items() if b.formerly}
        for name, batch in batches.items():
            self._unsaved[heirs.get(name, name)].follow(batch)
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

        begun = self._database.files_begun
        try:
            return await self._hass.async_add_executor_job(run)
        except Exception as error:  # noqa: BLE001
            await self._async_fail(error)
            return None
        finally:
            async_dispatcher_send(self._hass, COMMITTED)
            if begun != self._database.files_begun:
                async_dispatcher_send(self._hass, BEGUN)

    async def _async_fail(self, error: Exception) -> None:
        run = self._hass.async_add_executor_job
        await run(self._database.close)
        if is_damage(error) and self._held_since is None:
            try:
                aside = await run(self._database.set_aside)
            except OSError as cause:
                error = cause
            else:
                self._files_set_aside += 1
                _LOGGER.error("The record is damaged (%s), and is now %s", error, aside)
                self._async_raise("record_damaged", file=str(aside))
                self._async_tell(None)
                return
        if isinstance(error, NewerFormatError):
            trouble = "record_newer"
        elif (
            getattr(error, "errno", None) == errno.ENOSPC
            or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        ):
            trouble = "record_disk_full"
        else:
            trouble = "record_not_written"
        if trouble != self._trouble:
            _LOGGER.error("The record is not being written: %r", error)
        self._async_tell(trouble, str(error))

    @callback
    def _async_tell(self, trouble: str | None, cause: str = "") -> None:
        before, self._trouble = self._trouble, trouble
        if before and before != trouble:
            ir.async_delete_issue(self._hass, DOMAIN, before)
        if trouble:
            self._async_raise(trouble, cause=cause, file=str(self._database.path))

    @callback
    def _async_raise(self, key: str, **details: str) -> None:
        details["reserve"] = str(RESERVE // 1_000_000)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            key,
            is_fixable=key not in TROUBLES,
            is_persistent=key not in TROUBLES,
            severity=ir.IssueSeverity.ERROR,
            translation_key=key,
            translation_placeholders={
                name: as_plain_markdown(text) for name, text in details.items()
            },
        )


@singleton(RECORD)
@callback
def async_get_record(hass: HomeAssistant) -> RecordWriter:
    """Return the record."""
    return RecordWriter(hass)
