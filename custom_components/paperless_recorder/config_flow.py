"""Add an instrument, move it, unlock it, or discover it."""

from collections.abc import Mapping
from contextlib import AsyncExitStack
from typing import Any, override

import probatio

from homeassistant.config_entries import (
    SOURCE_IGNORE,
    SOURCE_REAUTH,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
)
from homeassistant.const import (
    CONF_HOST,
    CONF_MAC,
    CONF_MODEL,
    CONF_PASSWORD,
    CONF_PORT,
    CONF_TIMEOUT,
)
from homeassistant.core import callback
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
from homeassistant.util.network import is_ip_address

from .const import (
    CONF_SERIAL_NUMBER,
    CONF_SHARED,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DEFAULT_PORT,
    DOMAIN,
    ETHERNET_UNIT_ID,
    SUBENTRY_FEED,
    SUBENTRY_FRAME,
    Transport,
)
from .flows.connection import (
    PASSWORD_SCHEMA,
    TRANSPORT,
    USER_SCHEMA,
    clean_connection,
    clean_password,
    connection_schema,
)
from .flows.feed import FeedFlow
from .flows.frame import FrameFlow
from .flows.options import RecorderOptionsFlow
from .instruments.errors import InstrumentError, InvalidInputError, PasswordError
from .instruments.identify import identify, identify_unlocked
from .instruments.model import Family, Identity
from .instruments.models import FAMILIES
from .link import async_open_station, async_same_endpoint
from .settings import Settings


class RecorderConfigFlow(ConfigFlow, domain=DOMAIN):
    """Nothing is saved before the instrument has said what it is."""

    VERSION = 1

    _transport: Transport
    _connection: dict[str, Any]
    _identity: Identity

    def __init__(self) -> None:
        """Start without a model, an entry to change or a password."""
        self._family: Family | None = None
        self._last_found: Family | None = None
        self._entry: ConfigEntry | None = None
        self._password: int | None = None

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> RecorderOptionsFlow:
        """Return the options flow."""
        return RecorderOptionsFlow()

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        """Offer feeds and frames where the model has them."""
        flows: dict[str, type[ConfigSubentryFlow]] = {}
        # An ignored discovery is an entry without data.
        if family := FAMILIES.get(config_entry.data.get(CONF_MODEL, "")):
            if family.has_inputs:
                flows[SUBENTRY_FEED] = FeedFlow
            if family.has_frames:
                flows[SUBENTRY_FRAME] = FrameFlow
        return flows

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model and the transport."""
        if user_input is None:
            return self.async_show_form(
                step_id="user", data_schema=USER_SCHEMA, last_step=False
            )
        self._family = FAMILIES.get(user_input[CONF_MODEL])
        self._transport = Transport(user_input[CONF_TRANSPORT])
        return await self._async_step_connection()

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the transport by which the instrument is reached from now on."""
        entry = self._change(self._get_reconfigure_entry())
        if user_input is None:
            schema = probatio.Schema(TRANSPORT)
            return self.async_show_form(
                step_id="reconfigure",
                data_schema=self.add_suggested_values_to_schema(schema, entry.data),
                last_step=False,
            )
        self._transport = Transport(user_input[CONF_TRANSPORT])
        return await self._async_step_connection()

    async def async_step_reauth(
        self, entry_data: Mapping[str, Any]
    ) -> ConfigFlowResult:
        """Ask for the password again."""
        self._change(self._get_reauth_entry())
        self._connection = dict(entry_data)
        return await self.async_step_reauth_confirm()

    def _change(self, entry: ConfigEntry) -> ConfigEntry:
        self._entry = entry
        self._family = FAMILIES[entry.data[CONF_MODEL]]
        self._password = entry.data.get(CONF_PASSWORD)
        return entry

    def _show_connection(
        self, typed: dict[str, Any] | None = None, error: InstrumentError | None = None
    ) -> ConfigFlowResult:
        current: Mapping[str, Any] = {}
        if self._entry and self._entry.data[CONF_TRANSPORT] == self._transport:
            current = self._entry.data
        schema = connection_schema(self._transport, self._family, current)
        return self._show(self._transport, schema, typed, error)

    def _show(
        self,
        step_id: str,
        schema: probatio.Schema,
        typed: dict[str, Any] | None,
        error: InstrumentError | None,
    ) -> ConfigFlowResult:
        return self.async_show_form(
            step_id=str(step_id),
            data_schema=self.add_suggested_values_to_schema(schema, typed),
            errors={"base": error.key} if error else None,
            description_placeholders=error.details if error else None,
        )

    async def _async_step_connection(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is None:
            return self._show_connection()
        try:
            cleaned = clean_connection(user_input)
            self._connection = {CONF_TRANSPORT: self._transport.value, **cleaned}
            await self._async_check_address_is_free()
            return await self._async_finish(await self._async_identify())
        except PasswordError:
            return await self.async_step_password()
        except InstrumentError as error:
            return self._show_connection(user_input, error)

    # Each transport has a step of its own, for its own help texts.
    async_step_tcp = async_step_rtu_over_tcp = async_step_serial = (
        _async_step_connection
    )

    async def async_step_password(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the password of a locked instrument."""
        step_id = "reauth_confirm" if self.source == SOURCE_REAUTH else "password"
        if user_input is None:
            return self._show(step_id, PASSWORD_SCHEMA, None, None)
        try:
            self._password = clean_password(user_input[CONF_PASSWORD])
            return await self._async_finish(await self._async_identify())
        except InstrumentError as error:
            return self._show(step_id, PASSWORD_SCHEMA, None, error)

    async_step_reauth_confirm = async_step_password

    async def _async_check_address_is_free(self) -> None:
        """Refuse a duplicate, also of an instrument that has no serial number."""
        settings = Settings(self._connection)
        for entry in self._async_current_entries(include_ignore=False):
            other = Settings(entry.data)
            if (
                entry is not self._entry
                and other.unit_id == settings.unit_id
                and await async_same_endpoint(self.hass, other, settings)
            ):
                raise InvalidInputError("already_configured")

    async def _async_identify(self) -> Identity:
        """Reach the instrument, and unlock it if it is of the chosen model."""
        entry, settings = self._entry, Settings(self._connection)
        # An entry holds its line with the old settings, so it steps aside for new ones.
        in_the_way = (
            entry is not None
            and entry.state in (ConfigEntryState.LOADED, ConfigEntryState.SETUP_RETRY)
            and not settings.can_share_link(Settings(entry.data))
            and await async_same_endpoint(self.hass, Settings(entry.data), settings)
        )
        if entry and in_the_way:
            await self.hass.config_entries.async_unload(entry.entry_id)
        wire = settings.wire(
            self._family, entry.options.get(CONF_TIMEOUT) if entry else None
        )
        try:
            async with AsyncExitStack() as stack:
                station = await async_open_station(self.hass, settings, wire, stack)
                identity = await identify(station, self._family or self._last_found)
                self._last_found = identity.family
                if self._family not in (None, identity.family):
                    raise InvalidInputError("wrong_model", model=identity.family.name)
                identity = await identify_unlocked(station, identity, self._password)
            self._check_same_instrument(identity)
        except InstrumentError:
            if entry and in_the_way:
                self.hass.config_entries.async_schedule_reload(entry.entry_id)
            raise
        return identity

    def _check_same_instrument(self, identity: Identity) -> None:
        # After a new password, it is the set-up that raises the repair for a stranger.
        if (
            self._entry is not None
            and self.source == SOURCE_RECONFIGURE
            and identity.serial != self._entry.data[CONF_SERIAL_NUMBER]
        ):
            raise InvalidInputError("other_instrument", serial=identity.serial or "-")

    async def _async_finish(self, identity: Identity) -> ConfigFlowResult:
        data = {
            CONF_MODEL: identity.family.key,
            CONF_SERIAL_NUMBER: identity.serial,
            CONF_MAC: identity.mac,
            **self._connection,
        }
        if self._password is not None:
            data[CONF_PASSWORD] = self._password
        if self._entry is not None:
            data[CONF_MAC] = data[CONF_MAC] or self._entry.data.get(CONF_MAC)
            self._update(self._entry, data)
            return self.async_abort(reason=f"{self.source}_successful")
        if identity.serial:
            twin = await self.async_set_unique_id(
                identity.serial, raise_on_progress=False
            )
            if twin and twin.source != SOURCE_IGNORE:
                raise InvalidInputError("already_configured")
        return self.async_create_entry(
            title=identity.name or identity.family.name, data=data
        )

    def _update(self, entry: ConfigEntry, data: Mapping[str, Any]) -> None:
        """Store new data. Only a loaded entry has a listener that then reloads it."""
        listening = bool(entry.update_listeners)
        changed = self.hass.config_entries.async_update_entry(entry, data=data)
        if not (listening and changed):
            self.hass.config_entries.async_schedule_reload(entry.entry_id)

    @override
    async def async_step_dhcp(
        self, discovery_info: DhcpServiceInfo
    ) -> ConfigFlowResult:
        """Look at a device with JUMO's MAC prefix, which other products have too."""
        host, mac = discovery_info.ip, format_mac(discovery_info.macaddress)
        await self.async_set_unique_id(mac)
        known = None
        # A look takes one of the instrument's two connections, so none is wasted.
        for entry in self._async_current_entries(include_ignore=False):
            on_ethernet = Settings(entry.data).is_own_ethernet_port
            if entry.data[CONF_MAC] == mac:
                if not on_ethernet or not is_ip_address(entry.data[CONF_HOST]):
                    return self.async_abort(reason="already_configured")
                known = entry
            if on_ethernet and entry.data[CONF_HOST] == host:
                if entry.data[CONF_MAC] is None:
                    self._update(entry, {**entry.data, CONF_MAC: mac})
                if entry.data[CONF_MAC] == mac:
                    return self.async_abort(reason="already_configured")
        if known is None:
            self._abort_if_unique_id_configured()

        self._connection = {
            CONF_TRANSPORT: Transport.TCP.value,
            CONF_PORT: known.data[CONF_PORT] if known else DEFAULT_PORT,
            CONF_UNIT_ID: ETHERNET_UNIT_ID,
            CONF_SHARED: known.data[CONF_SHARED] if known else False,
            CONF_HOST: host,
            CONF_MAC: mac,
        }
        try:
            self._identity = identity = await self._async_identify()
        except InstrumentError:
            return self.async_abort(reason="not_supported")

        if known is not None:
            expected = known.data[CONF_MODEL], known.data[CONF_SERIAL_NUMBER]
            if (identity.family.key, identity.serial) == expected:
                self._update(known, {**known.data, CONF_HOST: host})
            return self.async_abort(reason="already_configured")
        if identity.serial:
            await self.async_set_unique_id(identity.serial)
            self._abort_if_unique_id_configured()
        name = identity.name or identity.family.name
        self.context["title_placeholders"] = {"name": name, "host": host}
        return await self.async_step_discovery_confirm()

    async def async_step_discovery_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Let the user add what was discovered."""
        if user_input is not None:
            try:
                await self._async_check_address_is_free()
                return await self._async_finish(self._identity)
            except InvalidInputError as error:
                return self.async_abort(reason=error.key)
        self._set_confirm_only()
        return self.async_show_form(
            step_id="discovery_confirm",
            description_placeholders={
                "model": self._identity.family.name,
                "host": self._connection[CONF_HOST],
            },
        )
