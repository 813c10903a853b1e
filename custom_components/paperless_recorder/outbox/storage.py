"""The file in which the outbox outlasts a restart."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
import time
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from ..common.stores import async_load_if_readable
from ..const import DOMAIN
from .mailbox import Delivery, Mailbox, ReportMail

STORAGE_VERSION = 1
TIMES = ("due", "failing_since", "repeat_due", "expires")


def _moved(fields: dict[str, Any], seconds: float) -> dict[str, Any]:
    return fields | {
        name: fields[name] + seconds for name in TIMES if fields.get(name) is not None
    }


class OutboxStore:
    """The outbox's storage file.

    Times are stored as seconds from the moment of saving, so that a wrong date cannot
    delay a notification.
    """

    def __init__(self, hass: HomeAssistant, clock: Callable[[], float]) -> None:
        """Take the function that returns the outbox's own time."""
        self._store = Store[dict[str, Any]](
            hass, STORAGE_VERSION, f"{DOMAIN}.outbox", atomic_writes=True
        )
        self._clock = clock

    async def async_load(self) -> list[Delivery]:
        """Return the stored deliveries. Those that are unsent are due at once."""
        return await async_load_if_readable(self._store, self._parse) or []

    def _parse(self, stored: dict[str, Any]) -> list[Delivery]:
        now = self._clock()
        saved = now - max(time.time() - stored["saved_at"], 0)
        deliveries: list[Delivery] = [
            Mailbox(**_moved(each, saved)) for each in stored["mailboxes"]
        ]
        # A day of retries counts only while Home Assistant runs.
        deliveries += [ReportMail(**_moved(each, now)) for each in stored["reports"]]
        for each in deliveries:
            each.due = None if each.due is None else now
        return deliveries

    @callback
    def async_save(self, deliveries: Callable[[], Iterable[Delivery]]) -> None:
        """Save the deliveries as soon as the event loop is free."""

        def as_stored() -> dict[str, Any]:
            stored: dict[str, Any] = {"mailboxes": [], "reports": []}
            for each in deliveries():
                kind = "mailboxes" if isinstance(each, Mailbox) else "reports"
                stored[kind].append(_moved(asdict(each), -self._clock()))
            return stored | {"saved_at": time.time()}

        self._store.async_delay_save(as_stored)
