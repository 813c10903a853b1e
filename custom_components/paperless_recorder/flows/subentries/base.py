"""The base class of the subentry flows for feeds and Modbus frames."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import probatio

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntryState,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)

from ...coordinator import RecorderCoordinator
from ...instruments import InvalidInputError


@dataclass(frozen=True, kw_only=True)
class ValidatedSubentry:
    """The title, unique ID and data of a validated subentry."""

    title: str
    unique_id: str
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Preview:
    """Live values for the form, and a warning that a second submit overrides."""

    text: str = ""
    warning: InvalidInputError | None = None


class RecorderSubentryFlow(ConfigSubentryFlow, ABC):
    """A flow with one form, which both adds and reconfigures a subentry."""

    _warned_of: Mapping[str, Any] | None = None

    @abstractmethod
    def _schema(self, coordinator: RecorderCoordinator) -> probatio.Schema:
        """Return the schema of the form."""

    @abstractmethod
    def _validate(
        self, coordinator: RecorderCoordinator, form: dict[str, Any]
    ) -> ValidatedSubentry:
        """Return the subentry for a submitted form, or raise `InvalidInputError`."""

    async def _async_preview(
        self, coordinator: RecorderCoordinator, data: Mapping[str, Any]
    ) -> Preview:
        """Return the live values that the instrument gives for a subentry's data."""
        return Preview()

    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Add a subentry."""
        return await self._async_step(user_input)

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Change a subentry."""
        return await self._async_step(user_input)

    async def _async_step(self, form: dict[str, Any] | None) -> SubentryFlowResult:
        entry = self._get_entry()
        if entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_loaded")
        coordinator, edited = entry.runtime_data, None
        if self.source == SOURCE_RECONFIGURE:
            edited = self._get_reconfigure_subentry()

        preview, error = Preview(), None
        if form is not None:
            try:
                new = self._validate(coordinator, form)
                preview = await self._async_preview(coordinator, new.data)
                others = (sub for sub in entry.subentries.values() if sub is not edited)
                if any(other.unique_id == new.unique_id for other in others):
                    raise InvalidInputError("already_used")
                if not preview.warning or new.data == self._warned_of:
                    return self._save(new, edited, preview)
                self._warned_of, error = new.data, preview.warning
            except InvalidInputError as problem:
                error = problem
        elif edited:
            preview = await self._async_preview(coordinator, edited.data)
        return self.async_show_form(
            step_id=self.source,
            data_schema=self.add_suggested_values_to_schema(
                self._schema(coordinator), form or (edited.data if edited else None)
            ),
            errors={"base": error.key} if error else {},
            description_placeholders={
                "preview": preview.text,
                **(error.details if error else {}),
            },
        )

    def _save(
        self, new: ValidatedSubentry, edited: ConfigSubentry | None, preview: Preview
    ) -> SubentryFlowResult:
        if edited:
            return self.async_update_and_abort(
                self._get_entry(),
                edited,
                title=new.title,
                unique_id=new.unique_id,
                data=new.data,
            )
        return self.async_create_entry(
            title=new.title,
            unique_id=new.unique_id,
            data=new.data,
            description_placeholders={"preview": preview.text},
        )
