"""Migrate, check and salvage the record in the background."""

import asyncio
from dataclasses import replace
import logging
from pathlib import Path
import threading
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from ..common.stores import async_load_if_readable
from ..const import DOMAIN
from .database import Database
from .encoding import is_damage
from .files import size_of
from .journal import RULES
from .problems import RecordProblems
from .salvage import check, exchange, write_draft
from .schema import InstrumentRow

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 1


class _StoppedError(Exception):
    """The work was stopped, since a backup or a shutdown needs the files unchanged."""


class Upkeep:
    """Checks the record's file for damage, and salvages a damaged one."""

    def __init__(
        self,
        hass: HomeAssistant,
        database: Database,
        lock: asyncio.Lock,
        problems: RecordProblems,
    ) -> None:
        """Look after a database. All its users share the `lock`."""
        self.file_number = 0
        """A count that rises whenever another file takes the record's place."""
        self.is_opening = True
        """Whether the file is yet to be migrated, which commits must not wait for."""
        self._hass = hass
        self._database = database
        self._lock = lock
        self._problems = problems
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.record", atomic_writes=True
        )
        self._known: list[InstrumentRow] = []
        """The copy of the record's instruments in Home Assistant's storage."""
        self._files_begun = 0
        self._check_due = True
        self._salvage_due = True
        self._stop = threading.Event()
        self._task: asyncio.Task[None] | None = None
        self._salvaged = asyncio.Event()

    async def async_open(self) -> None:
        """Open and migrate the record's file, or report that it has vanished."""
        run, database = self._hass.async_add_executor_job, self._database
        try:
            async with self._lock:
                self._known = await async_load_if_readable(self._store, _parse) or []
                try:
                    exists = await run(database.size) > 0
                    if exists or self._known:
                        await run(database.open)
                except Exception as error:  # noqa: BLE001
                    await self.async_handle(error)
                await self.async_review()
        finally:
            self.is_opening = False

    async def async_review(self) -> None:
        """After a write, report a vanished file and store a copy of the instruments."""
        database = self._database
        if self._files_begun != database.files_begun:
            self._files_begun = database.files_begun
            unsalvaged = await self._hass.async_add_executor_job(
                database.files.unsalvaged
            )
            if self._known and not unsalvaged:
                self._problems.async_vanished()
                self._known = []
        known = [_essentials(each) for each in database.instruments]
        # A salvage that is due still needs the copy of the damaged file's instruments.
        if known and not self._salvage_due and _differ(known, self._known):
            self._known = known
            fields = ("id", "name", "keep_days", "since", "journal")
            rows = [{name: getattr(each, name) for name in fields} for each in known]
            await self._store.async_save({"instruments": rows})

    async def async_handle(self, error: Exception) -> None:
        """Close the file after an error, and set it aside if it is damaged.

        The caller holds the lock.
        """
        run = self._hass.async_add_executor_job
        await run(self._database.close)
        if not is_damage(error):
            self._problems.async_write_failed(error)
        elif not self._stop.is_set():
            try:
                aside = await run(self._database.files.set_aside)
            except OSError as cause:
                self._problems.async_write_failed(cause)
                return
            _LOGGER.error("The record is damaged (%s), and is now %s", error, aside)
            self.file_number += 1
            self._database.instruments = []
            self._salvage_due = True
            self._problems.async_written()
            self.async_start()

    async def async_damage_found(self, error: Exception, file_number: int) -> None:
        """Set the file aside, unless it has been exchanged since it was read."""
        async with self._lock:
            if file_number == self.file_number:
                await self.async_handle(error)

    @callback
    def async_start(self, *, check: bool = False) -> None:
        """Start a check or salvage that is due, unless busy or stopped."""
        self._check_due |= check
        if self._stop.is_set() or not (self._salvage_due or self._check_due):
            return
        if self._salvage_due:
            self._salvaged.clear()
        if self._task is None or self._task.done():
            self._task = self._hass.async_create_background_task(
                self._async_work(), "record upkeep", eager_start=False
            )

    async def async_wait_for_salvage(self) -> None:
        """Return once no salvage is under way."""
        if self._task and not self._task.done():
            await self._salvaged.wait()

    async def async_stop(self) -> None:
        """Stop a running check or salvage. `async_resume` starts it again."""
        self._stop.set()
        if self._task:
            await asyncio.wait([self._task])

    @callback
    def async_resume(self) -> None:
        """Resume the upkeep after `async_stop`, and check the file."""
        self._stop.clear()
        self.async_start(check=True)

    def _checkpoint(self) -> None:
        if self._stop.is_set() or self._hass.is_stopping:
            raise _StoppedError

    def _checkpoint_of_check(self) -> None:
        """End a check also when a salvage is due, which reports wait for."""
        self._checkpoint()
        if not self._salvaged.is_set():
            raise _StoppedError

    async def _async_work(self) -> None:
        try:
            while not (self._stop.is_set() or self._hass.is_stopping):
                if not self._salvaged.is_set():
                    await self._async_salvage_all()
                    self._salvaged.set()
                elif self._check_due:
                    await self._async_check()
                else:
                    return
        finally:
            self._salvaged.set()

    async def _async_check(self) -> None:
        self._check_due, file_number = False, self.file_number
        try:
            await self._hass.async_add_executor_job(
                check, self._database.path, self._checkpoint_of_check
            )
        except _StoppedError:
            pass
        except Exception as error:  # noqa: BLE001
            _LOGGER.debug("The check of the record has failed: %r", error)
            if is_damage(error):
                await self.async_damage_found(error, file_number)

    async def _async_salvage_all(self) -> None:
        run = self._hass.async_add_executor_job
        while True:
            async with self._lock:
                if not (waiting := await run(self._database.files.unsalvaged)):
                    self._salvage_due = False
                    self._problems.async_nothing_to_salvage()
                    await self.async_review()
                    return
            damaged = waiting[-1]
            try:
                await self._async_salvage(damaged, is_oldest=len(waiting) == 1)
            except _StoppedError:
                return
            except Exception as error:  # noqa: BLE001
                size = await run(size_of, damaged)
                self._problems.async_salvage_failed(damaged, size, error)
                return
            finally:
                await run(self._database.files.discard_draft, damaged)

    async def _async_salvage(self, damaged: Path, *, is_oldest: bool) -> None:
        run, database = self._hass.async_add_executor_job, self._database
        known, file_number = self._known if is_oldest else [], self.file_number
        lost = await run(write_draft, damaged, database.path, known, self._checkpoint)
        async with self._lock:
            if file_number != self.file_number:
                return
            try:
                await run(exchange, damaged, database)
            except Exception as error:
                if is_damage(error):
                    await self.async_handle(error)
                raise
            self.file_number += 1
            self._files_begun, database.instruments = database.files_begun, []
        self._problems.async_salvaged(damaged, lost)


def _parse(stored: dict[str, Any]) -> list[InstrumentRow]:
    return [InstrumentRow(**each) for each in stored["instruments"]]


def _essentials(row: InstrumentRow) -> InstrumentRow:
    """Return what a salvage needs of an instrument whose own row is lost."""
    rules = {kind: row.journal[kind] for kind in RULES if kind in row.journal}
    return InstrumentRow(
        row.id, row.name, row.keep_days, since=row.since, journal=rules
    )


def _differ(now: list[InstrumentRow], before: list[InstrumentRow]) -> bool:
    """Whether instruments differ, ignoring `since`, which each purge moves."""
    new, old = (
        [replace(each, since=each.since is None) for each in rows]
        for rows in (now, before)
    )
    return new != old
