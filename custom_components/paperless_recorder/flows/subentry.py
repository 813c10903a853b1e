"""What the flows for feeds and frames have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import probatio

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntryState,
    ConfigSubentryFlow,
    SubentryFlowResult,
)

from ..coordinator import RecorderCoordinator
from ..instruments.errors import InvalidInputError


@dataclass(frozen=True, kw_only=True)
class Described:
    """A subentry, ready to be stored."""

    title: str
    unique_id: str
    data: Mapping[str, Any]


class RecorderSubentryFlow(ConfigSubentryFlow, ABC):
    """One form, both to add and to change a subentry."""

    @abstractmethod
    def _schema(self, coordinator: RecorderCoordinator) -> probatio.Schema:
        """Return the form."""

    @abstractmethod
    def _describe(
        self, coordinator: RecorderCoordinator, form: dict[str, Any]
    ) -> Described:
        """Return the subentry for a form, or raise what is wrong with it."""

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Add a subentry."""
        return self._step(user_input)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change a subentry."""
        return self._step(user_input)

    def _step(self, form: dict[str, Any] | None) -> SubentryFlowResult:
        entry = self._get_entry()
        if entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        edited = None
        if self.source == SOURCE_RECONFIGURE:
            edited = self._get_reconfigure_subentry()

        errors, details = {}, {}
        if form is not None:
            try:
                new = self._describe(entry.runtime_data, form)
            except InvalidInputError as error:
                errors["base"], details = error.key, error.details
            else:
                others = (sub for sub in entry.subentries.values() if sub is not edited)
                if any(other.unique_id == new.unique_id for other in others):
                    errors["base"] = "already_used"
                elif edited is None:
                    return self.async_create_entry(
                        title=new.title, unique_id=new.unique_id, data=new.data
                    )
                else:
                    return self.async_update_and_abort(
                        entry,
                        edited,
                        title=new.title,
                        unique_id=new.unique_id,
                        data=new.data,
                    )
        return self.async_show_form(
            step_id=self.source,
            data_schema=self.add_suggested_values_to_schema(
                self._schema(entry.runtime_data),
                form or (edited.data if edited else None),
            ),
            errors=errors,
            description_placeholders=details,
        )
