"""The commands of the reports card: list and delete reports, and fill its form."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from functools import partial
import logging
from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util

from ..common.inventory import Inventory, Item, Role, async_inventory
from ..common.registry import async_entry_of
from ..const import DOMAIN
from ..reports.archive import URL, ArchivedReport, async_get_archive, is_of_entry
from ..reports.fields import (
    ATTR_END,
    ATTR_START,
    async_source,
    given_period,
    own_channels,
)
from ..reports.files import KINDS
from ..reports.loading.access import async_batches, async_last_batch
from ..reports.wording import Wording

_LOGGER = logging.getLogger(__name__)

MAX_LATEST_REPORTS = 5
REPORTS_PER_PAGE = 20
MAX_BATCHES = 500
LANGUAGE: VolDictType = {
    probatio.Optional("language", default="en"): probatio.Match(r"^[\w-]{2,12}$")
}


@dataclass(frozen=True, kw_only=True)
class Download:
    """A report, and the addresses of its files by their kind."""

    name: str
    title: str
    urls: dict[str, str]
    period: str = ""
    verdict: str | None = None
    label: str
    """The report's start and title, in the form that a search matches."""
    details: str = ""
    """The report's verdict and period, in the form that a search matches."""

    def has_all(self, words: set[str]) -> bool:
        """Whether the report has all the words of a search, given in lower case."""
        text = f"{self.label} {self.details}".casefold()
        return all(word in text for word in words)


def _urls(name: str, kinds: Collection[str]) -> dict[str, str]:
    return {kind: URL.format(file=f"{name}.{kind}") for kind in kinds}


def _download(report: ArchivedReport, kinds: Collection[str], say: Wording) -> Download:
    details = period = say.between(report["start"], report["end"])
    if verdict := report.get("verdict"):
        details = f"{say(f'short_{verdict}')}, {details}"
    return Download(
        name=report["name"],
        title=report["title"],
        urls=_urls(report["name"], kinds),
        period=period,
        verdict=verdict,
        label=f"{say.local(report['start']):{say('date')} %H:%M} {report['title']}",
        details=details,
    )


def _unlisted_download(name: str, kinds: Collection[str]) -> Download:
    title = name.replace("_", " ")
    return Download(name=name, title=title, label=title, urls=_urls(name, kinds))


async def _async_with_sizes(
    hass: HomeAssistant, reports: list[Download]
) -> list[dict[str, Any]]:
    """Return reports as the card takes them, with each file's size in bytes."""
    archive = await async_get_archive(hass)
    return await hass.async_add_executor_job(
        lambda: [
            asdict(each) | {"sizes": archive.sizes(each.name, each.urls)}
            for each in reports
        ]
    )


async def _async_existing(
    hass: HomeAssistant, user: User
) -> tuple[list[ArchivedReport], dict[str, list[str]]]:
    """Return a user's reports that have a file, the newest first, and all files."""
    archive = await async_get_archive(hass)
    files = await hass.async_add_executor_job(archive.files)
    return [
        each for each in archive.readable(user)[::-1] if each["name"] in files
    ], files


async def async_latest(
    hass: HomeAssistant, entry: ConfigEntry, user: User, say: Wording
) -> list[Download]:
    """Return an instrument's latest reports whose main file is there."""
    reports, files = await _async_existing(hass, user)
    own = [
        each
        for each in reports
        if is_of_entry(each, entry)
        and each.get("kinds", KINDS)[0] in files[each["name"]]
    ]
    return [
        _download(each, files[each["name"]], say) for each in own[:MAX_LATEST_REPORTS]
    ]


async def _async_find(
    hass: HomeAssistant, entry_id: str, user: User, say: Wording, words: set[str]
) -> list[Download]:
    """Search the reports of an entry and of deleted entries, and unlisted files."""
    reports, files = await _async_existing(hass, user)
    others = {each.entry_id for each in hass.config_entries.async_entries(DOMAIN)}
    others.remove(entry_id)
    may_read_all = user.permissions.access_all_entities(POLICY_READ)

    def find() -> list[Download]:
        found = [
            _download(each, files[each["name"]], say)
            for each in reports
            if each["entry_id"] not in others
        ]
        if may_read_all:
            unlisted = files.keys() - {each["name"] for each in reports}
            found += [
                _unlisted_download(name, files[name])
                for name in sorted(unlisted, reverse=True)
            ]
        return [each for each in found if each.has_all(words)]

    return await hass.async_add_executor_job(find)


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/reports",
        probatio.Required(ATTR_DEVICE_ID): str,
        probatio.Optional("search", default=""): str,
        probatio.Optional("skip", default=0): cv.positive_int,
        **LANGUAGE,
    }
)
@websocket_api.async_response
async def list_reports(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send a page of the reports that have every word of the search."""
    entry, skip = async_entry_of(hass, message[ATTR_DEVICE_ID]), message["skip"]
    say = await Wording.async_load(hass, message["language"])
    words = set(message["search"].casefold().split())
    found = await _async_find(hass, entry.entry_id, connection.user, say, words)
    page = await _async_with_sizes(hass, found[skip : skip + REPORTS_PER_PAGE])
    connection.send_result(message["id"], {"reports": page, "total": len(found)})


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/latest_reports",
        probatio.Required(ATTR_DEVICE_ID): str,
        **LANGUAGE,
    }
)
@websocket_api.async_response
async def list_latest_reports(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send the latest reports on one instrument."""
    entry = async_entry_of(hass, message[ATTR_DEVICE_ID])
    say = await Wording.async_load(hass, message["language"])
    latest = await async_latest(hass, entry, connection.user, say)
    reports = await _async_with_sizes(hass, latest)
    connection.send_result(message["id"], {"reports": reports})


@websocket_api.require_admin
@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/delete_report",
        probatio.Required(ATTR_NAME): str,
    }
)
@websocket_api.async_response
async def delete_report(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Delete the files of a report."""
    archive, name = await async_get_archive(hass), message[ATTR_NAME]
    await hass.async_add_executor_job(archive.delete, name)
    _LOGGER.info("%s deleted the report %s", connection.user.name, name)
    connection.send_result(message["id"])


def batch_signals(instrument: Inventory) -> list[Item]:
    """Return an instrument's visible on/off entities, which can mark a batch."""
    return [
        each
        for each in instrument.visible().of(Role.STATE, Role.INPUT)
        if each.entity_id.startswith(("binary_sensor.", "switch."))
    ]


def _choice(item: Item) -> dict[str, str | None]:
    return {ATTR_ENTITY_ID: item.entity_id, ATTR_NAME: item.name, "page": item.page}


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/report_choices",
        probatio.Required(ATTR_DEVICE_ID): str,
    }
)
@callback
def list_choices(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send an instrument's channels and batch signals that the user may read."""
    entry = async_entry_of(hass, message[ATTR_DEVICE_ID])
    may_read = partial(connection.user.permissions.check_entity, key=POLICY_READ)
    channels, signals = [], []
    if inventory := async_inventory(hass, entry, may_read):
        channels = [_choice(each) for each in own_channels(entry, inventory)]
        signals = [_choice(each) for each in batch_signals(inventory)]
    connection.send_result(message["id"], {"channels": channels, "signals": signals})


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/batches",
        probatio.Required(ATTR_ENTITY_ID): cv.entity_id,
        probatio.Required(ATTR_START): cv.datetime,
        probatio.Optional(ATTR_END): cv.datetime,
        **LANGUAGE,
    }
)
@websocket_api.async_response
async def list_batches(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send the last times of a period in which a signal was on, the latest first."""
    entity_id = message[ATTR_ENTITY_ID]
    if not connection.user.permissions.check_entity(entity_id, POLICY_READ):
        raise Unauthorized(entity_id=entity_id, permission=POLICY_READ)
    say = await Wording.async_load(hass, message["language"])
    period, signal = given_period(message, say, []), async_source(hass, entity_id)
    now = dt_util.utcnow().timestamp()

    async def seconds(start: float, end: float | None) -> float:
        """Return the length of a whole batch, also if the period cuts it off."""
        if (start == period.start or end is None) and (
            whole := await async_last_batch(hass, signal, ended=False, at=start)
        ):
            return whole.period(now).seconds
        return (end or now) - start

    batches = [
        {
            "at": say.local(each.start).isoformat(),
            "label": say(
                "between",
                start="…" if each.start == period.start else say.moment(each.start),
                end=say.moment(each.end) if each.end else "…",
            ),
            "seconds": await seconds(each.start, each.end),
        }
        for each in await async_batches(hass, signal, period, MAX_BATCHES)
    ]
    connection.send_result(message["id"], {"batches": batches})


COMMANDS = (
    delete_report,
    list_batches,
    list_choices,
    list_latest_reports,
    list_reports,
)
