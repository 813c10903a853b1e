"""The action that makes a report."""

import asyncio
from functools import partial
from typing import Any

import probatio

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, callback
from homeassistant.exceptions import HomeAssistantError, Unauthorized
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.typing import VolDictType
from homeassistant.setup import async_when_setup
from homeassistant.util import dt as dt_util

from ..alarms.history import async_alarms_for
from ..alarms.manager import async_get_manager
from ..common.inventory import async_inventory
from ..common.permissions import async_caller, async_require
from ..common.presentation import refusal
from ..common.registry import async_entry_of, instrument_id
from ..common.renames import async_present_id
from ..const import DOMAIN
from .archive import (
    CONTENT_TYPES,
    REPORT_MADE,
    URL,
    Archive,
    DownloadView,
    Record,
    async_get_archive,
    is_of_entry,
)
from .delivery import async_send, telling_failure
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
    async_order,
    async_source,
    check_fields,
    given_period,
    timestamp_of,
)
from .making import make
from .order import Order
from .past.opening import async_last_batch, async_with_past
from .past.signals import async_note_signal
from .wording import LANGUAGES, Wording

CREATE_REPORT = "create_report"
FIELDS: VolDictType = {
    probatio.Optional(ATTR_START): cv.datetime,
    probatio.Optional(ATTR_END): cv.datetime,
    probatio.Optional(ATTR_DURING): cv.entity_id,
    probatio.Optional(ATTR_AT): cv.datetime,
    probatio.Optional(ATTR_INTERVAL): probatio.Maybe(cv.positive_time_period),
    probatio.Optional(ATTR_COMMENT): cv.string,
    probatio.Optional(ATTR_CHANNELS): cv.entity_ids,
    probatio.Optional(ATTR_TITLE): cv.string,
    probatio.Optional(ATTR_LOW): probatio.Maybe(probatio.Coerce(float)),
    probatio.Optional(ATTR_HIGH): probatio.Maybe(probatio.Coerce(float)),
    probatio.Optional(ATTR_LANGUAGE): probatio.In(LANGUAGES),
    probatio.Optional(ATTR_EMAIL): cv.entity_ids,
    probatio.Optional(ATTR_ONLY_NEW, default=False): cv.boolean,
}


@callback
def async_setup_downloads(hass: HomeAssistant) -> None:
    """Serve the reports wherever there is a web server."""

    async def register(hass: HomeAssistant, _component: str) -> None:
        hass.http.register_view(DownloadView)

    async_when_setup(hass, "http", register)


async def async_create_report(call: ServiceCall) -> ServiceResponse:
    """Write a PDF and a CSV, and say where they are and what is in them."""
    call = _with_present_ids(call)
    with telling_failure(call):
        entry = async_entry_of(call.hass, call.data[ATTR_DEVICE_ID])
        if (order := await _async_order(call, entry)) is None:
            return {}
        # A caller that leaves must not leave a report that is not listed, or not sent.
        work = call.hass.async_create_task(_async_make(call, entry, order))
        await asyncio.wait([work])
        return work.result()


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


async def _async_order(call: ServiceCall, entry: ConfigEntry) -> Order | None:
    """Return None if `only_new` waits for a batch that has not come."""
    hass, fields = call.hass, call.data
    check_fields(fields)
    named = [*fields.get(ATTR_CHANNELS, ()), *filter(None, [fields.get(ATTR_DURING)])]
    await async_require(call, POLICY_READ, named)
    await async_require(call, POLICY_CONTROL, fields.get(ATTR_EMAIL, ()))
    user = await async_caller(call)
    inventory = async_inventory(
        hass,
        entry,
        lambda each: not user or user.permissions.check_entity(each, POLICY_READ),
        disabled_too=True,
    )
    if inventory is None or (user and not inventory.items):
        raise Unauthorized(context=call.context, config_entry_id=entry.entry_id)

    say, notes = await Wording.async_load(hass, fields.get(ATTR_LANGUAGE)), list[str]()
    if ATTR_START in fields:
        period = given_period(fields, say, notes)
    # An automation runs before the record has the poll that triggered it.
    await asyncio.sleep(0)
    batch = None
    if entity_id := fields.get(ATTR_DURING):
        signal = async_source(hass, entity_id)
        if not signal.recorded or signal.recorded[0] != instrument_id(entry):
            await async_note_signal(hass, entry, entity_id)
        batch = await async_last_batch(
            hass,
            signal,
            ended=fields[ATTR_ONLY_NEW],
            at=timestamp_of(fields[ATTR_AT]) if ATTR_AT in fields else None,
        )
        if batch is None:
            if fields[ATTR_ONLY_NEW]:
                return None
            raise refusal("report_never_on", entity_id=entity_id)
        period = batch.period(dt_util.utcnow().timestamp())
        notes += batch.notes(say)
    state = (await async_get_manager(hass)).async_state(entry)
    answers = await async_alarms_for(user, state, period.start, period.end)
    return async_order(
        hass,
        entry,
        inventory,
        fields,
        period,
        say,
        notes,
        answers,
        is_whole=not batch or (batch.start_seen and batch.end_seen),
    )


def _is_about(record: Record, entry: ConfigEntry, order: Order) -> bool:
    period, named = order.period, order.channels if order.channels_named else []
    return (
        is_of_entry(record, entry)
        and (record["title"], record["end"]) == (order.title, period.end)
        # A batch is known by its end, since a purge can take its start.
        and (order.is_batch or record["start"] == period.start)
        and all(each.entity_id in record["entities"] for each in named)
    )


async def _async_make(
    call: ServiceCall, entry: ConfigEntry, order: Order
) -> dict[str, Any]:
    hass, period = call.hass, order.period
    archive = await async_get_archive(hass)
    async with archive.one_at_a_time:
        if call.data[ATTR_ONLY_NEW] and any(
            _is_about(each, entry, order) for each in archive.records
        ):
            return {}
        try:
            made = await async_with_past(
                hass,
                period,
                order.sources,
                partial(make, hass, order, archive.folder),
                order.record_name,
            )
        except OSError as error:
            raise HomeAssistantError(
                translation_domain=DOMAIN,
                translation_key="report_not_written",
                translation_placeholders={
                    "folder": str(archive.folder),
                    "cause": error.strerror or str(error),
                },
            ) from error
        await archive.async_add(
            Record(
                name=made.name,
                entry_id=entry.entry_id,
                instrument_id=order.record_name,
                title=order.title,
                start=period.start,
                end=period.end,
                entities=made.entities,
                kinds=made.kinds,
                verdict=made.verdict,
            )
        )
    async_dispatcher_send(
        hass, REPORT_MADE.format(entry.entry_id), dt_util.utcnow().isoformat()
    )
    report = {
        **_whereabouts(archive, made.name, made.kinds),
        ATTR_TITLE: order.title,
        ATTR_START: order.wording.local(period.start).isoformat(),
        ATTR_END: order.wording.local(period.end).isoformat(),
        "verdict": made.verdict,
        ATTR_CHANNELS: made.channels,
        "notes": made.notes,
    }
    await async_send(call, order, report)
    return report


def _whereabouts(archive: Archive, name: str, kinds: list[str]) -> dict[str, Any]:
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
