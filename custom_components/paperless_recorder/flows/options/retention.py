"""The option `keep_days`, and the confirmation before a lower value deletes data."""

from abc import ABC, abstractmethod
from typing import Any

import probatio

from homeassistant.config_entries import ConfigFlowResult, OptionsFlow
from homeassistant.util import dt as dt_util

from ...common.registry import instrument_id
from ...const import CONF_KEEP_DAYS, SECONDS_PER_DAY
from ...record.retention import Retention
from ...record.writer import async_get_record


class RetentionSteps(OptionsFlow, ABC):
    """Options steps that ask for confirmation if `keep_days` would delete values."""

    _unconfirmed: dict[str, Any]

    async def _async_retention(self) -> Retention | None:
        record = async_get_record(self.hass)
        return await record.async_retention(instrument_id(self.config_entry))

    def _days_in_effect(self, retention: Retention | None) -> int | None:
        """Return `keep_days` from the options, else from the record, else None."""
        of_record = retention.keep_days if retention else None
        days: int | None = self.config_entry.options.get(CONF_KEEP_DAYS, of_record)
        return days

    async def _async_keep_days_field(self) -> probatio.Marker:
        """Return the `keep_days` field, with no default if the value is unknown."""
        days = self._days_in_effect(await self._async_retention())
        if days is None:
            return probatio.Optional(CONF_KEEP_DAYS)
        return probatio.Required(CONF_KEEP_DAYS, default=days)

    async def _async_save_or_confirm(self, changes: dict[str, Any]) -> ConfigFlowResult:
        """Save the changes, or first ask if a lower `keep_days` may delete values."""
        retention = await self._async_retention()
        days, before = changes.get(CONF_KEEP_DAYS), self._days_in_effect(retention)
        if days is None or (before is not None and days >= before):
            return self._save_general(changes)
        self._unconfirmed = changes
        placeholders = {"keep_days": str(days)}
        if retention is None:
            return self.async_show_form(
                step_id="delete_unknown", description_placeholders=placeholders
            )
        if (expiring := retention.expiring(days)) is None:
            return self._save_general(changes)
        seconds, until = expiring
        lost_days = seconds / SECONDS_PER_DAY
        last_day = dt_util.as_local(dt_util.utc_from_timestamp(until)).date()
        placeholders["days"] = "< 1" if lost_days < 1 else str(round(lost_days))
        placeholders["until"] = last_day.isoformat()
        return self.async_show_form(
            step_id="delete_values", description_placeholders=placeholders
        )

    async def async_step_delete_values(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Save the changes once the user has confirmed the deletion of values."""
        if user_input is None:
            return await self._async_save_or_confirm(self._unconfirmed)
        return self._save_general(self._unconfirmed)

    # A separate step ID gives an unreadable record its own text.
    async_step_delete_unknown = async_step_delete_values

    @abstractmethod
    def _save_general(self, changes: dict[str, Any]) -> ConfigFlowResult:
        """Save the general options, which include `keep_days`."""
