"""The action through which the blueprint sends what a trigger has announced."""

import asyncio
from typing import Any

import probatio

from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType

from ..alarms.manager import async_get_manager
from ..common.fields import storable_text
from ..common.permissions import async_require_admin
from ..common.presentation import phrase, refusal
from ..common.renames import async_present_id
from .compose import async_phone_data
from .outbox import async_get_outbox
from .problems import async_dismiss_failure, async_show_failure
from .recipients import (
    async_send_to_entity,
    async_send_to_phone,
    cause_of,
    is_phone,
    name_of,
)

SEND_NOTIFICATION = "send_notification"
ATTR_NOTIFICATION = "notification"
ATTR_PHONES = "phones"
ATTR_RECIPIENTS = "recipients"
ATTR_REPEAT = "repeat_on_phones"
MAX_RECIPIENTS = 100

FIELDS: VolDictType = {
    probatio.Optional(ATTR_NOTIFICATION): probatio.Maybe(
        {
            probatio.Required("entry_id"): cv.string,
            probatio.Optional("numbers"): [int],
            probatio.Optional("reminder"): [int],
            probatio.Optional("text"): storable_text,
        }
    ),
    probatio.Optional(ATTR_PHONES, default=list): probatio.All(
        cv.ensure_list, [probatio.Match(r"^[^.]+$")]
    ),
    probatio.Optional(ATTR_RECIPIENTS, default=list): cv.entity_ids,
    probatio.Optional(ATTR_REPEAT, default=True): cv.boolean,
}


async def async_send_notification(call: ServiceCall) -> ServiceResponse:
    """Put a notification into the outbox or, without one, send a test message."""
    hass = call.hass
    await async_require_admin(call)
    entities = (async_present_id(hass, each) for each in call.data[ATTR_RECIPIENTS])
    recipients = list(dict.fromkeys((*call.data[ATTR_PHONES], *entities)))
    if len(recipients) > MAX_RECIPIENTS:
        raise refusal("too_many_recipients", limit=MAX_RECIPIENTS)
    if not (notification := call.data.get(ATTR_NOTIFICATION)):
        return await _async_test(hass, recipients)
    content = dict(notification)
    state = (await async_get_manager(hass)).find(content.pop("entry_id"))
    if state and recipients:
        outbox = await async_get_outbox(hass)
        outbox.async_add(state, recipients, repeats=call.data[ATTR_REPEAT], **content)
    return {}


async def _async_test(hass: HomeAssistant, recipients: list[str]) -> dict[str, Any]:
    """Send a test message to all recipients, once, and show each failure."""
    title, message = (phrase(hass, f"notification_test{end}") for end in ("_title", ""))
    failures: dict[str, str] = {}

    async def send(recipient: str) -> None:
        name = name_of(hass, recipient)
        try:
            if is_phone(recipient):
                data = await async_phone_data(hass, recipient)
                await async_send_to_phone(hass, recipient, message, data)
            else:
                fields = {"message": message, "title": title}
                await async_send_to_entity(hass, recipient, fields)
        except Exception as error:  # noqa: BLE001
            cause = failures[name] = cause_of(hass, error)
            async_show_failure(hass, "notification_test_failed", cause, to=name)
        else:
            async_dismiss_failure(hass, "notification_test_failed", to=name)

    await asyncio.gather(*map(send, recipients))
    return {"title": title, "message": message, "failures": failures}
