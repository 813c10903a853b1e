"""The file in which the alarm manager's state outlasts a restart."""

from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import DOMAIN

STORAGE_VERSION = 2


class AlarmStore(Store[dict[str, Any]]):
    """Holds each entry's `AlarmState`, by the entry's ID."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Name the storage file, without reading it."""
        super().__init__(hass, STORAGE_VERSION, f"{DOMAIN}.alarms", atomic_writes=True)

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: Any
    ) -> dict[str, Any]:
        if old_major_version != 1:
            raise NotImplementedError
        return {entry_id: _from_version_1(each) for entry_id, each in old_data.items()}


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Give conditions and excursions the level and side that 1.2.0 did not know."""
    conditions = state.get("conditions", {})
    state["conditions"] = {
        key: ["alarm", None, None if marker is True else marker]
        for key, marker in conditions.items()
    }
    state["excursions"] = {
        (key := f"{channel}_out_of_range"): {
            **dict.fromkeys(
                ("start", "end", "delay_start", "judged_at"), each["start"]
            ),
            "side": None,
            "peak": 0,
            "over_delay": key in conditions,
        }
        for channel, each in state.get("excursions", {}).items()
    }
    for name in ("untold", "unfired"):
        for change in (each for poll in state.get(name, ()) for each in poll):
            change["notifies"] = change.pop("worth_a_message")
            change["attributes"] |= {"level": "alarm", "side": None}
            change.setdefault("is_event", True)
    pending = state.pop("untold", ())
    unannounced = {
        each["number"] for poll in pending for each in poll if each["notifies"]
    }
    for alarm in state.get("alarms", ()):
        alarm["unannounced"] = alarm["number"] in unannounced
    state["losses"] = {
        kind: {
            "start": (at := each["since"]),
            "since": at,
            "notified_after": each["told"],
        }
        for kind, each in state.get("losses", {}).items()
    }
    return state
