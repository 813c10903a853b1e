"""Send a report by e-mail, and tell the user of what failed while nobody watched."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
import logging
from typing import Any

from homeassistant.components import persistent_notification
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr

from ..common.presentation import as_plain_markdown, phrase, refusal, translation
from ..const import DOMAIN
from .fields import ATTR_EMAIL, ATTR_TITLE
from .order import Order

_LOGGER = logging.getLogger(__name__)

SMTP = "smtp"


def _cause(hass: HomeAssistant, error: Exception) -> str:
    if isinstance(error, HomeAssistantError) and error.translation_domain == DOMAIN:
        text = translation(hass, "exceptions", f"{error.translation_key}.message")
        return (text or "").format_map(error.translation_placeholders or {})
    return str(error) or repr(error)


def _tell(hass: HomeAssistant, key: str, error: Exception, **names: str) -> None:
    """Show a notification. One that fails again and again stays one."""
    details = names | {"cause": _cause(hass, error)}
    persistent_notification.async_create(
        hass,
        phrase(hass, key, **{k: as_plain_markdown(v) for k, v in details.items()}),
        phrase(hass, f"{key}_title"),
        " ".join((DOMAIN, key, *names.values())),
    )


@contextmanager
def telling_failure(call: ServiceCall) -> Iterator[None]:
    """Tell an automation's failure. A user who has called gets the error."""
    try:
        yield
    except Exception as error:
        # After a stop, the blueprints make the report again.
        if not (call.context.user_id or call.hass.is_stopping):
            device = dr.async_get(call.hass).async_get(call.data[ATTR_DEVICE_ID])
            name = (device.name_by_user or device.name) if device else None
            title = call.data.get(ATTR_TITLE, "")[:100]
            report = ", ".join(filter(None, (name, title))) or "-"
            _tell(call.hass, "report_failed", error, report=report)
        raise


async def async_send(
    call: ServiceCall, order: Order, report: Mapping[str, Any]
) -> None:
    """Send the PDF, or else the CSV. A failure leaves the report as it is."""
    hass, say, period = call.hass, order.wording, order.period
    lines = [
        f"{order.title}: {say.between(period.start, period.end)}",
        say(f"verdict_{report['verdict'] or 'none'}"),
        *(() if report["pdf"] else report["notes"]),
    ]
    mail = {
        "title": f"{order.title} ({say.local(period.start):%Y-%m-%d})",
        "message": "\n".join(lines),
        "attachments": [{"media_source": report["pdf_media"] or report["csv_media"]}],
    }
    # One at a time, so that one that fails keeps it from nobody else.
    for recipient in dict.fromkeys(call.data.get(ATTR_EMAIL, ())):
        try:
            _check_recipient(hass, recipient)
            await hass.services.async_call(
                SMTP,
                "send_message",
                {ATTR_ENTITY_ID: [recipient], **mail},
                blocking=True,
                context=call.context,
            )
        except Exception as error:  # noqa: BLE001
            _LOGGER.warning("%s was not sent to %s: %r", order.title, recipient, error)
            _tell(hass, "report_not_sent", error, report=order.title, to=recipient)


def _check_recipient(hass: HomeAssistant, entity_id: str) -> None:
    """Raise for one that the action would pass over in silence."""
    state = hass.states.get(entity_id)
    if SMTP in hass.config.components and not (
        state and state.state != STATE_UNAVAILABLE
    ):
        raise refusal("report_no_recipient")
