"""Show the user what could not be sent."""

from collections.abc import Iterable

from homeassistant.components import persistent_notification
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..common.presentation import as_plain_markdown, phrase
from ..const import DOMAIN
from .mailbox import Delivery
from .recipients import name_of

REPAIR_AFTER_SECONDS = 900
FAILING = "recipient_failing"


@callback
def async_show_failure(hass: HomeAssistant, key: str, cause: str, **names: str) -> None:
    """Show a notification in Home Assistant. A failure that repeats stays one."""
    details = {name: as_plain_markdown(text) for name, text in names.items()}
    persistent_notification.async_create(
        hass,
        phrase(hass, key, cause=as_plain_markdown(cause), **details),
        phrase(hass, f"{key}_title"),
        _notification_id(key, names.values()),
    )


@callback
def async_dismiss_failure(hass: HomeAssistant, key: str, **names: str) -> None:
    """Remove what `async_show_failure` has shown."""
    persistent_notification.async_dismiss(hass, _notification_id(key, names.values()))


def _notification_id(key: str, names: Iterable[str]) -> str:
    return " ".join((DOMAIN, key, *names))


class FailingRecipients:
    """Keeps a repair for each recipient that has been failing for a while."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start without repairs."""
        self._hass = hass
        self._causes: dict[str, str] = {}

    @callback
    def async_review(self, deliveries: Iterable[Delivery], now: float) -> None:
        """Raise a repair for each failing recipient, and delete those of the others."""
        causes = {
            each.recipient: each.cause
            for each in deliveries
            if each.failing_since is not None
            and now >= each.failing_since + REPAIR_AFTER_SECONDS
        }
        for recipient in self._causes.keys() - causes.keys():
            ir.async_delete_issue(self._hass, DOMAIN, f"{FAILING}_{recipient}")
        for recipient, cause in causes.items() - self._causes.items():
            name = name_of(self._hass, recipient)
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                f"{FAILING}_{recipient}",
                is_fixable=False,
                severity=ir.IssueSeverity.ERROR,
                translation_key=FAILING,
                translation_placeholders={
                    "title": name,
                    "recipient": as_plain_markdown(name),
                    "cause": as_plain_markdown(cause),
                },
            )
        self._causes = causes
