"""What the dashboard asks for its reports: those that exist, and past batches."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.components import websocket_api
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType

from ..common.registry import async_entry_of
from ..const import DOMAIN
from ..reports.archive import URL, Record, async_get_archive
from ..reports.fields import ATTR_END, ATTR_START, async_source, given_period
from ..reports.files import KINDS
from ..reports.past.opening import async_batches
from ..reports.wording import Wording

PAGE = 20
MOST_BATCHES = 500
LANGUAGE: VolDictType = {
    probatio.Optional("language", default="en"): probatio.Match(r"^[\w-]{2,12}$")
}


@dataclass(frozen=True)
class Download:
    """A report, and the addresses of its files by their kind."""

    label: str
    urls: dict[str, str]
    details: str = ""


def _urls(name: str, kinds: Collection[str]) -> dict[str, str]:
    return {kind: URL.format(file=f"{name}.{kind}") for kind in kinds}


def _download(record: Record, kinds: Collection[str], say: Wording) -> Download:
    details = say.between(record["start"], record["end"])
    if verdict := record.get("verdict"):
        details = f"{say(f'short_{verdict}')}, {details}"
    return Download(
        f"{say.local(record['start']):{say('date')} %H:%M} {record['title']}",
        _urls(record["name"], kinds),
        details,
    )


async def async_downloads(
    hass: HomeAssistant, entry_id: str, user: User, language: str, *, latest: int = 0
) -> list[Download]:
    """Return an instrument's `latest` reports, or else all, the newest first.

    All includes those of deleted entries, and files that the list does not have.
    """
    archive = await async_get_archive(hass)
    say = await Wording.async_load(hass, language.partition("-")[0])
    others = {e.entry_id for e in hass.config_entries.async_entries(DOMAIN)} - {
        entry_id
    }
    records = archive.readable(user)
    may_read_all = user.permissions.access_all_entities(POLICY_READ)

    def find() -> list[Download]:
        files = archive.files()
        there = [each for each in reversed(records) if each["name"] in files]
        if latest:
            own = [
                each
                for each in there
                if each["entry_id"] == entry_id
                and each.get("kinds", KINDS)[0] in files[each["name"]]
            ]
            return [_download(each, files[each["name"]], say) for each in own[:latest]]
        unlisted = files.keys() - {each["name"] for each in records}
        return [
            *(
                _download(each, files[each["name"]], say)
                for each in there
                if each["entry_id"] not in others
            ),
            *(
                Download(name.replace("_", " "), _urls(name, files[name]))
                for name in sorted(unlisted if may_read_all else (), reverse=True)
            ),
        ]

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
    words = set(message["search"].casefold().split())
    found = [
        each
        for each in await async_downloads(
            hass, entry.entry_id, connection.user, message["language"]
        )
        if all(map(f"{each.label} {each.details}".casefold().__contains__, words))
    ]
    connection.send_result(
        message["id"],
        {"reports": list(map(asdict, found[skip : skip + PAGE])), "total": len(found)},
    )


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
    say = await Wording.async_load(hass, message["language"].partition("-")[0])
    period, signal = given_period(message, say, []), async_source(hass, entity_id)
    batches = [
        {
            "at": say.local(each.start).isoformat(),
            "label": say(
                "between",
                start="…" if each.start == period.start else say.moment(each.start),
                end=say.moment(each.end) if each.end else "…",
            ),
        }
        for each in await async_batches(hass, signal, period, MOST_BATCHES)
    ]
    connection.send_result(message["id"], {"batches": batches})
