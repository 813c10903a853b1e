"""Send a report by e-mail, and show the failure of one that an automation asked for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import ServiceCall
from homeassistant.helpers import device_registry as dr

from ..outbox.outbox import async_get_outbox
from ..outbox.problems import async_show_failure
from ..outbox.recipients import cause_of
from .data_types import Period
from .fields import ATTR_EMAIL, ATTR_TITLE
from .wording import Wording


@contextmanager
def showing_failure(call: ServiceCall) -> Iterator[None]:
    """Show why an automation's report has failed. A user who calls gets the error."""
    try:
        yield
    except Exception as error:
        # After a stop, the blueprints make the report again.
        if not (call.context.user_id or call.hass.is_stopping):
            device = dr.async_get(call.hass).async_get(call.data[ATTR_DEVICE_ID])
            name = (device.name_by_user or device.name) if device else None
            title = call.data.get(ATTR_TITLE, "")[:100]
            report = ", ".join(filter(None, (name, title))) or "-"
            async_show_failure(
                call.hass, "report_failed", cause_of(call.hass, error), report=report
            )
        raise


async def async_mail(
    call: ServiceCall, say: Wording, period: Period, report: Mapping[str, Any]
) -> None:
    """Mail a report's PDF, or else its CSV. The outbox retries if that fails."""
    hass, title = call.hass, report[ATTR_TITLE]
    lines = [
        f"{title}: {say.between(period.start, period.end)}",
        say(f"verdict_{report['verdict'] or 'none'}"),
        *(() if report["pdf"] else report["notes"]),
    ]
    mail = {
        "title": f"{title} ({say.local(period.start):%Y-%m-%d})",
        "message": "\n".join(lines),
        "attachments": [{"media_source": report["pdf_media"] or report["csv_media"]}],
    }
    if recipients := list(dict.fromkeys(call.data.get(ATTR_EMAIL, ()))):
        outbox = await async_get_outbox(hass)
        await outbox.async_mail_report(recipients, title, mail)
