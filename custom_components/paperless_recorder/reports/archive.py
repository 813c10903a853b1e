"""The list of the reports that were made, and their download."""

import asyncio
from collections.abc import Sequence
from http import HTTPStatus
from itertools import islice
from pathlib import Path
import re
from typing import NotRequired, TypedDict

from aiohttp import hdrs, web

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components.http import KEY_HASS_USER
from homeassistant.core import HomeAssistant
from homeassistant.helpers.http import KEY_HASS, HomeAssistantView
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import DOMAIN
from .files import KINDS

STORAGE_VERSION = 1
# An older report stays, for users who may read every entity.
MOST_RECORDS = 500
URL = f"/api/{DOMAIN}/reports/{{file}}"
FILE_NAME = re.compile(r"[a-z0-9_-]+\.(pdf|csv)")
CONTENT_TYPES = {"pdf": "application/pdf", "csv": "text/csv"}

REPORT_MADE: SignalTypeFormat[str] = SignalTypeFormat(DOMAIN + "_{}_report")
"""Sent with an entry's ID in its name, and the time at which the report was made."""


class Record(TypedDict):
    """One report."""

    name: str
    entry_id: str
    title: str
    start: float
    end: float
    entities: list[str]
    kinds: NotRequired[list[str]]


def kinds_of(record: Record) -> Sequence[str]:
    """Return the kinds of a report's files, the main one first."""
    return record.get("kinds", KINDS)


class Archive:
    """Knows whose values each report holds."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start empty."""
        self._hass = hass
        self._store = Store[list[Record]](
            hass, STORAGE_VERSION, f"{DOMAIN}.reports", atomic_writes=True
        )
        self.records: list[Record] = []
        self.one_at_a_time = asyncio.Lock()

    @property
    def media_dir(self) -> str:
        """Return the name of the media folder: the local one, or else the first."""
        folders = self._hass.config.media_dirs
        return "local" if "local" in folders else next(iter(folders), "local")

    @property
    def folder(self) -> Path:
        """Return where the reports lie."""
        config = self._hass.config
        return Path(config.media_dirs.get(self.media_dir, config.path("media")), DOMAIN)

    async def async_load(self) -> None:
        """Read the list."""
        self.records = await self._store.async_load() or []

    async def async_add(self, record: Record) -> None:
        """Note a new report. It can have the name of one that the user has deleted."""
        others = [each for each in self.records if each["name"] != record["name"]]
        self.records = [*others, record][-MOST_RECORDS:]
        await self._store.async_save(self.records)

    def may_read(self, user: User, name: str) -> bool:
        """Whether a user may read every entity in a report."""
        permissions = user.permissions
        return permissions.access_all_entities(POLICY_READ) or any(
            record["name"] == name
            and all(
                permissions.check_entity(e, POLICY_READ) for e in record["entities"]
            )
            for record in self.records
        )

    def latest(self, entry_id: str, user: User) -> list[Record]:
        """Return an instrument's reports that a user may read, the newest first."""
        return [
            record
            for record in reversed(self.records)
            if record["entry_id"] == entry_id and self.may_read(user, record["name"])
        ]

    def existing(self, records: list[Record], count: int) -> list[Record]:
        """Return the first few whose main file is still there. This blocks."""
        found = (
            record
            for record in records
            if (self.folder / f"{record['name']}.{kinds_of(record)[0]}").is_file()
        )
        return list(islice(found, count))


ARCHIVE: HassKey[Archive] = HassKey(f"{DOMAIN}_archive")


@singleton(ARCHIVE, async_=True)
async def async_get_archive(hass: HomeAssistant) -> Archive:
    """Return the archive."""
    archive = Archive(hass)
    await archive.async_load()
    return archive


class DownloadView(HomeAssistantView):
    """Serves reports, since the media source serves no documents."""

    url = URL
    name = f"api:{DOMAIN}:reports"

    async def get(self, request: web.Request, file: str) -> web.StreamResponse:
        """Return a file."""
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
