"""Send to a phone or a notify entity, and raise if that is known to have failed."""

import asyncio
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryChange
from homeassistant.const import ATTR_ENTITY_ID, STATE_UNAVAILABLE, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.util import slugify

from ..common.presentation import as_plain_markdown, refusal, translation
from ..common.renames import async_present_id
from ..const import DOMAIN
from .push_failures import raising_logged_failure

MOBILE_APP, SMTP = "mobile_app", "smtp"
SEND_TIMEOUT_SECONDS = 90
MAX_CAUSE_LENGTH = 200
NAME_SHARED = "phone_name_shared"
CLEAR = "clear_notification"
"""The message that removes a phone's notification with the same tag."""


def is_phone(recipient: str) -> bool:
    """Whether a recipient is a phone's device ID, and not an entity ID."""
    return "." not in recipient


def name_of(hass: HomeAssistant, recipient: str) -> str:
    """Return what the user calls a recipient."""
    if not is_phone(recipient):
        entity_id = async_present_id(hass, recipient)
        return state.name if (state := hass.states.get(entity_id)) else entity_id
    device = dr.async_get(hass).async_get(recipient)
    return (device and (device.name_by_user or device.name)) or recipient


def cause_of(hass: HomeAssistant, error: Exception) -> str:
    """Return why something failed, as one short sentence."""
    text = None
    if isinstance(error, HomeAssistantError) and error.translation_domain == DOMAIN:
        text = translation(hass, "exceptions", f"{error.translation_key}.message")
        text = text and text.format_map(error.translation_placeholders or {})
    return text or (str(error) or repr(error))[:MAX_CAUSE_LENGTH]


def registration_of(hass: HomeAssistant, phone: str) -> ConfigEntry | None:
    """Return the companion app's entry of a phone."""
    device = dr.async_get(hass).async_get(phone)
    return (
        hass.config_entries.async_get_entry(device.config_entry_id) if device else None
    )


def phones_of(hass: HomeAssistant, user_id: str | None) -> list[str]:
    """Return the phones that a user has registered."""
    return [
        device.id
        for entry in hass.config_entries.async_entries(MOBILE_APP)
        if user_id and entry.data.get("user_id") == user_id
        for device in dr.async_entries_for_config_entry(
            dr.async_get(hass), entry.entry_id
        )
    ]


def _notify_entity(hass: HomeAssistant, entry: ConfigEntry) -> str | None:
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return next((e.entity_id for e in entities if e.domain == Platform.NOTIFY), None)


def _action_name(entry: ConfigEntry, fallback: str = "") -> str:
    return slugify(f"{MOBILE_APP}_{entry.data.get('device_name', fallback)}")


@callback
def async_review_phone(hass: HomeAssistant, phone: str) -> bool:
    """Return whether a phone has an action of its own, and keep a repair if not.

    An action reaches only one of the phones that are registered under its name.
    """
    own, issue_id = registration_of(hass, phone), f"{NAME_SHARED}_{phone}"
    if own is None or not any(
        other is not own
        and _action_name(other) == _action_name(own)
        and _notify_entity(hass, other)
        for other in hass.config_entries.async_entries(
            MOBILE_APP, include_disabled=False
        )
    ):
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return True
    name = own.data.get("device_name", own.title)
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        is_fixable=False,
        severity=ir.IssueSeverity.WARNING,
        translation_key=NAME_SHARED,
        translation_placeholders={"title": name, "recipient": as_plain_markdown(name)},
    )
    return False


@callback
def async_review_shared_names(
    hass: HomeAssistant, _change: ConfigEntryChange, entry: ConfigEntry
) -> None:
    """Withdraw the repairs that a renamed or deleted phone has settled."""
    if entry.domain == MOBILE_APP:
        for domain, issue_id in list(ir.async_get(hass).issues):
            if domain == DOMAIN and issue_id.startswith(f"{NAME_SHARED}_"):
                async_review_phone(hass, issue_id.removeprefix(f"{NAME_SHARED}_"))


async def _async_call(
    hass: HomeAssistant, domain: str, action: str, fields: dict[str, Any]
) -> None:
    try:
        async with asyncio.timeout(SEND_TIMEOUT_SECONDS) as limit:
            await hass.services.async_call(domain, action, fields, blocking=True)
    except TimeoutError as error:
        if limit.expired():
            raise refusal("recipient_timeout", seconds=SEND_TIMEOUT_SECONDS) from error
        raise


async def async_send_to_entity(
    hass: HomeAssistant,
    entity_id: str,
    fields: Mapping[str, Any],
    domain: str = Platform.NOTIFY,
) -> None:
    """Call a domain's `send_message` for one notify entity."""
    state = hass.states.get(entity_id := async_present_id(hass, entity_id))
    # The action would pass over such an entity in silence. A missing action raises.
    if domain in hass.config.components and (
        state is None or state.state == STATE_UNAVAILABLE
    ):
        raise refusal("recipient_unavailable")
    await _async_call(
        hass, domain, "send_message", {ATTR_ENTITY_ID: [entity_id], **fields}
    )


async def async_send_to_phone(
    hass: HomeAssistant, phone: str, message: str, data: Mapping[str, Any] | None
) -> None:
    """Send with buttons and a tag or, without `data`, by the phone's entity."""
    if (entry := registration_of(hass, phone)) is None:
        raise refusal("recipient_unavailable")
    action = _action_name(entry, name_of(hass, phone))
    entity_id = _notify_entity(hass, entry)
    has_action = async_review_phone(hass, phone) and hass.services.has_service(
        Platform.NOTIFY, action
    )
    if has_action and not (data is None and entity_id):
        fields = {"message": message, "data": dict(data or {})}
        with raising_logged_failure():
            await _async_call(hass, Platform.NOTIFY, action, fields)
    elif message != CLEAR:
        if entity_id is None:
            raise refusal("recipient_unavailable")
        await async_send_to_entity(hass, entity_id, {"message": message})
