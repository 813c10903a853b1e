"""The action `create_report`, which builds a report, lists it and mails it."""

import asyncio
from functools import partial
import logging
from typing import Any

import probatio

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.typing import VolDictType
from homeassistant.setup import async_when_setup
from homeassistant.util import dt as dt_util

from ..common.fields import duration, storable_text
from ..common.permissions import async_caller
from ..common.registry import async_entry_of
from ..common.renames import async_present_id
from ..const import DOMAIN
from .archive import (
    CONTENT_TYPES,
    REPORT_MADE,
    URL,
    Archive,
    ArchivedReport,
    DownloadView,
    async_get_archive,
    is_of_entry,
)
from .builder import async_build_report
from .delivery import async_mail, showing_failure
from .fields import (
    ATTR_AT,
    ATTR_CHANNELS,
    ATTR_COMMENT,
    ATTR_DURING,
    ATTR_EMAIL,
    ATTR_END,
    ATTR_HIGH,
    ATTR_INTERVAL,
    ATTR_LANGUAGE,
    ATTR_LOW,
    ATTR_ONLY_NEW,
    ATTR_START,
    ATTR_TITLE,
    async_build_request,
)
from .request import ReportRequest
from .wording import LANGUAGES

_LOGGER = logging.getLogger(__name__)

CREATE_REPORT = "create_report"
# A blueprint's number field that is left empty gives an empty text.
LIMIT = probatio.Any(
    None, probatio.All("", probatio.SetTo(None)), probatio.Coerce(float)
)
FIELDS: VolDictType = {
    probatio.Optional(ATTR_START): cv.datetime,
    probatio.Optional(ATTR_END): cv.datetime,
    probatio.Optional(ATTR_DURING): cv.entity_id,
    probatio.Optional(ATTR_AT): cv.datetime,
    probatio.Optional(ATTR_INTERVAL): probatio.Maybe(
        probatio.All(duration, cv.positive_timedelta)
    ),
    probatio.Optional(ATTR_COMMENT): storable_text,
    probatio.Optional(ATTR_CHANNELS): cv.entity_ids,
    probatio.Optional(ATTR_TITLE): storable_text,
    probatio.Optional(ATTR_LOW): LIMIT,
    probatio.Optional(ATTR_HIGH): LIMIT,
    probatio.Optional(ATTR_LANGUAGE): probatio.In(LANGUAGES),
    probatio.Optional(ATTR_EMAIL): cv.entity_ids,
    probatio.Optional(ATTR_ONLY_NEW, default=False): cv.boolean,
}


@callback
def async_setup_downloads(hass: HomeAssistant) -> None:
    """Serve the reports' files over HTTP, once Home Assistant has a web server."""

    async def register(hass: HomeAssistant, _component: str) -> None:
        hass.http.register_view(DownloadView)

    async_when_setup(hass, "http", register)


async def async_create_report(call: ServiceCall) -> ServiceResponse:
    """Write a report's PDF and CSV, and return their locations and figures."""
    # A caller that leaves must not leave a report that is not listed or not sent, nor
    # a failure that is not shown.
    work = call.hass.async_create_task(_async_create(_with_present_ids(call)))
    try:
        await asyncio.wait([work])
    except asyncio.CancelledError:
        work.add_done_callback(_log_failure)
        raise
    return work.result()


async def _async_create(call: ServiceCall) -> dict[str, Any]:
    with showing_failure(call):
        entry = async_entry_of(call.hass, call.data[ATTR_DEVICE_ID])
        if (request := await async_build_request(call, entry)) is None:
            return {}
        return await _async_build_and_send(call, entry, request)


def _log_failure(work: asyncio.Task[Any]) -> None:
    if not work.cancelled() and (error := work.exception()):
        _LOGGER.warning("A report has failed after its caller left: %s", error)


def _with_present_ids(call: ServiceCall) -> ServiceCall:
    """Return the call with each renamed entity under the ID that it has now."""
    fields, present_id = dict(call.data), partial(async_present_id, call.hass)
    for field in fields.keys() & {ATTR_CHANNELS, ATTR_EMAIL}:
        fields[field] = [present_id(each) for each in fields[field]]
    if ATTR_DURING in fields:
        fields[ATTR_DURING] = present_id(fields[ATTR_DURING])
    return ServiceCall(
        call.hass, call.domain, call.service, fields, call.context, call.return_response
    )


def _is_same_report(
    report: ArchivedReport, entry: ConfigEntry, request: ReportRequest
) -> bool:
    """Whether an earlier report is the one that is requested, for `only_new`."""
    scope, period = request.scope, request.scope.period
    named = scope.channels if scope.channels_named else []
    return (
        is_of_entry(report, entry)
        and (report["title"], report["end"]) == (request.cover.title, period.end)
        # A batch is known by its end, since a purge can take its start.
        and (scope.is_batch or report["start"] == period.start)
        and all(each.entity_id in report["entities"] for each in named)
    )


async def _async_build_and_send(
    call: ServiceCall, entry: ConfigEntry, request: ReportRequest
) -> dict[str, Any]:
    """Build a report, put it on the list, mail it, and return the action's response."""
    hass, period, say = call.hass, request.scope.period, request.wording
    archive, user = await async_get_archive(hass), await async_caller(call)
    async with archive.one_at_a_time:
        if call.data[ATTR_ONLY_NEW] and any(
            _is_same_report(each, entry, request) for each in archive.reports
        ):
            return {}
        report = await async_build_report(hass, entry, user, request, archive.folder)
        await archive.async_add(
            ArchivedReport(
                name=report.name,
                entry_id=entry.entry_id,
                instrument_id=request.scope.instrument_id,
                title=request.cover.title,
                start=period.start,
                end=period.end,
                entities=report.entities,
                kinds=report.kinds,
                verdict=report.verdict,
            )
        )
    async_dispatcher_send(
        hass, REPORT_MADE.format(entry.entry_id), dt_util.utcnow().isoformat()
    )
    response = {
        **_file_locations(archive, report.name, report.kinds),
        ATTR_TITLE: request.cover.title,
        ATTR_START: say.local(period.start).isoformat(),
        ATTR_END: say.local(period.end).isoformat(),
        "verdict": report.verdict,
        ATTR_CHANNELS: report.channels,
        "notes": report.notes,
    }
    await async_mail(call, say, period, response)
    return response


def _file_locations(archive: Archive, name: str, kinds: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for kind, content_type in CONTENT_TYPES.items():
        file = f"{name}.{kind}"
        media = f"media-source://media_source/{archive.media_dir}/{DOMAIN}/{file}"
        places = {
            kind: str(archive.folder / file),
            f"{kind}_url": URL.format(file=file),
            f"{kind}_media": {
                "media_content_id": media,
                "media_content_type": content_type,
            },
        }
        found |= places if kind in kinds else dict.fromkeys(places)
    return found
