"""The list of the reports that were made, and their download and deletion."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, partial
from http import HTTPStatus
from pathlib import Path
import re
from typing import Any, NotRequired, TypedDict, override

from aiohttp import hdrs, web

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.http import KEY_HASS_USER
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..common.presentation import refusal
from ..common.registry import instrument_id
from ..common.stores import UNREADABLE_ERRORS
from ..const import DOMAIN

STORAGE_VERSION = 2
URL = f"/api/{DOMAIN}/reports/{{file}}"
FILE_NAME = re.compile(r"[a-z0-9_-]+\.(pdf|csv)")
CONTENT_TYPES = {"pdf": "application/pdf", "csv": "text/csv"}

REPORT_MADE: SignalTypeFormat[str] = SignalTypeFormat(DOMAIN + "_{}_report")
"""Sent with an entry's ID in its name, and the time at which the report was made."""


class ArchivedReport(TypedDict):
    """A report's entry in the list of reports.

    The entry outlasts the files, so that `only_new` does not make the report again.
    """

    name: str
    """The files' name without its ending. Empty once a later report has taken it."""
    entry_id: str
    title: str
    start: float
    end: float
    entities: list[str]
    kinds: NotRequired[list[str]]
    """The endings of the files that were written, with "pdf" first if there is one."""
    verdict: NotRequired[str | None]
    instrument_id: NotRequired[str]


def is_of_entry(report: ArchivedReport, entry: ConfigEntry) -> bool:
    """Whether a report is on an entry's instrument, also under a deleted entry."""
    return report["entry_id"] == entry.entry_id or instrument_id(entry) == report.get(
        "instrument_id", report["entry_id"]
    )


def _as_stored(reports: list[ArchivedReport]) -> dict[str, Any]:
    """Return the reports as they are stored, with each list of entities only once."""
    lists: dict[tuple[str, ...], int] = {}
    stored = [
        {**each, "entities": lists.setdefault(tuple(each["entities"]), len(lists))}
        for each in reports
    ]
    return {"reports": stored, "entities": list(map(list, lists))}


class _Store(Store[dict[str, Any]]):
    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: Any
    ) -> dict[str, Any]:
        return _as_stored(old_data)


class Archive:
    """The stored list of reports, and the folder that holds their files.

    The list names each report's entities, which decide who may download it.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        """Create the archive. `async_load` reads the stored list."""
        self._hass = hass
        self._store = _Store(
            hass, STORAGE_VERSION, f"{DOMAIN}.reports", atomic_writes=True
        )
        self.reports: list[ArchivedReport] = []
        self.one_at_a_time = asyncio.Lock()

    @property
    def media_dir(self) -> str:
        """Return the name of the media folder: the local one, or else the first."""
        folders = self._hass.config.media_dirs
        return "local" if "local" in folders else next(iter(folders), "local")

    @property
    def folder(self) -> Path:
        """Return the folder that holds the reports' files."""
        config = self._hass.config
        return Path(config.media_dirs.get(self.media_dir, config.path("media")), DOMAIN)

    async def async_load(self) -> None:
        """Read the stored list of reports, or raise so that it is not overwritten."""
        try:
            if stored := await self._store.async_load():
                self.reports = [
                    each | {"entities": stored["entities"][each["entities"]]}
                    for each in stored["reports"]
                ]
        except UNREADABLE_ERRORS as error:
            raise HomeAssistantError(
                translation_domain=DOMAIN,
                translation_key="report_list_unreadable",
                translation_placeholders={
                    "file": self._store.path,
                    "cause": str(error),
                },
            ) from error

    async def async_add(self, report: ArchivedReport) -> None:
        """Add a report to the list. It may reuse the name of a deleted report."""
        for each in self.reports:
            if each["name"] == report["name"]:
                each["name"] = ""
        self.reports = [*self.reports, report]
        await self._store.async_save(_as_stored(self.reports))

    def readable(self, user: User) -> list[ArchivedReport]:
        """Return the reports of which a user may read every entity, oldest first."""
        permissions = user.permissions
        if permissions.access_all_entities(POLICY_READ):
            return self.reports
        may_read = cache(partial(permissions.check_entity, key=POLICY_READ))
        return [each for each in self.reports if all(map(may_read, each["entities"]))]

    def may_read(self, user: User, name: str) -> bool:
        """Whether a user may download a file, which need not be on the list."""
        return user.permissions.access_all_entities(POLICY_READ) or any(
            each["name"] == name for each in self.readable(user)
        )

    def files(self) -> dict[str, list[str]]:
        """Return the file endings that exist for each report's name. This blocks."""
        found = defaultdict(list)
        with suppress(OSError):
            for file in sorted(self.folder.iterdir(), reverse=True):
                if FILE_NAME.fullmatch(file.name):
                    found[file.stem].append(file.suffix[1:])
        return dict(found)

    def sizes(self, name: str, kinds: Iterable[str]) -> dict[str, int]:
        """Return the bytes of a report's files, by their kind. This blocks."""
        sizes = {}
        for kind in kinds:
            with suppress(OSError):
                sizes[kind] = (self.folder / f"{name}.{kind}").stat().st_size
        return sizes

    def delete(self, name: str) -> None:
        """Delete a report's files, which takes it out of every listing. This blocks."""
        # Only names that the folder itself gives become paths.
        if not (kinds := self.files().get(name)):
            raise refusal("report_not_found")
        try:
            # The PDF goes last, since it keeps a report among the latest.
            for kind in sorted(kinds):
                (self.folder / f"{name}.{kind}").unlink(missing_ok=True)
        except OSError as error:
            raise HomeAssistantError(
                translation_domain=DOMAIN,
                translation_key="report_not_deleted",
                translation_placeholders={"cause": error.strerror or str(error)},
            ) from error


ARCHIVE: HassKey[Archive] = HassKey(f"{DOMAIN}_archive")


@singleton(ARCHIVE, async_=True)
async def async_get_archive(hass: HomeAssistant) -> Archive:
    """Return the archive of reports, which is loaded on first use."""
    archive = Archive(hass)
    await archive.async_load()
    return archive


class DownloadView(HomeAssistantView):
    """Serves reports, since the media source serves no documents."""

    url = URL
    name = f"api:{DOMAIN}:reports"

    async def get(self, request: web.Request, file: str) -> web.StreamResponse:
        """Return a report's file, if the user may read all of its entities."""
        hass = request.app[KEY_HASS]
        archive = await async_get_archive(hass)
        name, _, kind = file.partition(".")
        if not FILE_NAME.fullmatch(file):
            return web.Response(status=HTTPStatus.NOT_FOUND)
        if not archive.may_read(request[KEY_HASS_USER], name):
            return web.Response(status=HTTPStatus.FORBIDDEN)
        headers = {
            hdrs.CONTENT_TYPE: CONTENT_TYPES[kind],
            hdrs.CONTENT_DISPOSITION: f'attachment; filename="{file}"',
            hdrs.CACHE_CONTROL: "no-store",
        }
        return web.FileResponse(archive.folder / file, headers=headers)
