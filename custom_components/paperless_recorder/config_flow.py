"""The config flow: add, discover, reconfigure and reauthenticate an instrument."""

from collections.abc import Mapping
from typing import Any, override

import probatio

from homeassistant.config_entries import (
    SOURCE_IGNORE,
    SOURCE_IMPORT,
    SOURCE_REAUTH,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    ConfigSubentryFlow,
    FlowType,
)
from homeassistant.const import CONF_HOST, CONF_MODEL, CONF_PASSWORD
from homeassistant.core import callback
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers.device_registry import format_mac
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo

from .common.entry_updates import async_update_and_reload
from .common.presentation import as_plain_markdown
from .common.registry import async_instrument_ids
from .const import (
    CONF_CARRY_ON,
    CONF_INSTRUMENT_ID,
    CONF_SEARCH,
    CONF_SERIAL_NUMBER,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DEFAULT_PORT,
    DOMAIN,
    SUBENTRY_FEED,
    SUBENTRY_FRAME,
    Transport,
)
from .flows.options.menu import JUST_ADDED, RecorderOptionsFlow
from .flows.setup.discovery import DiscoveredDevice
from .flows.setup.forms import (
    CARRY_ON_SCHEMA,
    PASSWORD_SCHEMA,
    TRANSPORT,
    USER_SCHEMA,
    clean_connection,
    clean_password,
    connection_schema,
)
from .flows.setup.new_entry import NewEntry, with_distinct_titles
from .flows.setup.probing import Prober, async_entries_at
from .flows.setup.reconfigure import async_line_note, async_move
from .flows.setup.search_steps import SearchSteps
from .flows.subentries.feed import FeedFlow
from .flows.subentries.frame import FrameFlow
from .instruments import (
    FAMILIES,
    ClosedError,
    Identity,
    InstrumentError,
    InvalidInputError,
    NoAnswerError,
    PasswordError,
)
from .lifecycle.deleted_entries import DeletedEntry, async_get_deleted_entries
from .link.settings import Settings
from .search.search import Find


class RecorderConfigFlow(SearchSteps, domain=DOMAIN):
    """The config flow. It saves nothing until the instrument has been identified."""

    VERSION = 1

    _transport: Transport
    _connection: dict[str, Any]
    _identity: Identity
    _new_entry: NewEntry
    _deleted: DeletedEntry

    def __init__(self) -> None:
        """Initialize the flow without a model, an entry to change or a password."""
        self._prober = Prober()
        self._entry: ConfigEntry | None = None

        self._typed: dict[str, Any] = {}
        self._pending_finds: list[Find] = []
        """The search results that the user has chosen and that are yet to be probed."""
        self._identified: list[NewEntry] = []

    @callback
    @override
    def async_remove(self) -> None:
        """Stop probing when the user cancels."""
        self._prober.stop()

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
        self._prober.family = FAMILIES.get(user_input[CONF_MODEL])
        self._transport = Transport(user_input[CONF_TRANSPORT])
        return await self._async_step_connection()

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the new transport of an existing entry."""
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
        self._prober.expect(entry)
        return entry

    async def _async_show_connection(
        self, typed: dict[str, Any] | None = None, error: InstrumentError | None = None
    ) -> ConfigFlowResult:
        current: Mapping[str, Any] = {}
        if self._entry and self._entry.data[CONF_TRANSPORT] == self._transport:
            current = self._entry.data
        schema = connection_schema(
            self._transport, self._prober.family, current, search=not self._entry
        )
        if typed and not self._entry and isinstance(error, NoAnswerError):
            typed = typed | {CONF_SEARCH: True}
        note = await async_line_note(self.hass, self._entry) if self._entry else ""
        return self._show(self._transport, schema, typed, error, line_note=note)

    def _show(
        self,
        step_id: str,
        schema: probatio.Schema,
        typed: dict[str, Any] | None,
        error: InstrumentError | None,
        **placeholders: str,
    ) -> ConfigFlowResult:
        return self.async_show_form(
            step_id=str(step_id),
            data_schema=self.add_suggested_values_to_schema(schema, typed),
            errors={"base": error.key} if error else None,
            description_placeholders=placeholders | (error.details if error else {}),
        )

    async def _async_step_connection(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        if user_input is None:
            return await self._async_show_connection()
        self._typed = user_input
        try:
            cleaned = clean_connection(user_input)
        except InvalidInputError as error:
            return await self._async_show_connection(user_input, error)
        search = cleaned.pop(CONF_SEARCH, False)
        self._connection = {CONF_TRANSPORT: self._transport.value, **cleaned}
        if search:
            typed = Settings(self._connection)
            return await self._async_start_search(typed, self._prober.family)
        return await self._async_try_connection()

    async def _async_try_connection(self) -> ConfigFlowResult:
        try:
            return await self._async_connect()
        except PasswordError:
            return await self.async_step_password()
        except InstrumentError as error:
            return await self._async_show_connection(self._typed, error)

    @override
    async def _async_search_failed(self, error: InstrumentError) -> ConfigFlowResult:
        return await self._async_show_connection(self._typed, error)

    @override
    async def _async_add_all(self, finds: list[Find]) -> ConfigFlowResult:
        find, *self._pending_finds = finds
        self._transport = find.settings.transport
        self._typed = self._connection = dict(find.settings.data)
        self._prober.family, self._prober.password = find.identity.family, None
        return await self._async_try_connection()

    # Each transport has its own step ID, so that it can have its own help texts.
    async_step_tcp = async_step_rtu_over_tcp = async_step_serial = (
        _async_step_connection
    )

    async def async_step_password(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the password of a locked instrument."""
        step_id = "reauth_confirm" if self.source == SOURCE_REAUTH else "password"
        address = str(self._connection[CONF_UNIT_ID])
        if user_input is None:
            return self._show(step_id, PASSWORD_SCHEMA, None, None, address=address)
        try:
            self._prober.password = clean_password(user_input[CONF_PASSWORD])
            return await self._async_connect()
        except InstrumentError as error:
            return self._show(step_id, PASSWORD_SCHEMA, None, error, address=address)

    async_step_reauth_confirm = async_step_password

    async def _async_connect(self) -> ConfigFlowResult:
        """Identify the instrument and create or update its entry, or raise."""
        hass, prober, settings = self.hass, self._prober, Settings(self._connection)
        try:
            if self._entry is None:
                await self._async_check_address_is_free()
                return await self._async_create(
                    await prober.async_identify(hass, settings)
                )
            if self.source == SOURCE_REAUTH:
                # If another instrument answers, the entry's set-up raises the repair
                # issue.
                await prober.async_identify(hass, settings)
                data = {**self._entry.data, CONF_PASSWORD: prober.password}
                async_update_and_reload(hass, self._entry, data)
            else:
                await async_move(hass, self._entry, settings, prober)
        except ClosedError:
            return self.async_abort(reason="cancelled")
        return self.async_abort(reason=f"{self.source}_successful")

    async def _async_check_address_is_free(self) -> None:
        """Raise if an entry has this address, which also works without serials."""
        if await async_entries_at(self.hass, Settings(self._connection)):
            raise InvalidInputError("already_configured")

    async def _async_create(self, identity: Identity) -> ConfigFlowResult:
        if identity.serial:
            duplicate = self.hass.config_entries.async_entry_for_domain_unique_id(
                DOMAIN, identity.serial
            )
            if duplicate and duplicate.source != SOURCE_IGNORE:
                raise InvalidInputError("already_configured")
        new_entry = NewEntry.of(identity, self._connection, self._prober.password)
        deleted_entries = async_get_deleted_entries(self.hass)
        if deleted := await deleted_entries.async_find(Settings(new_entry.data)):
            self._new_entry, self._deleted = new_entry, deleted
            return await self.async_step_carry_on()
        return await self._async_accept(new_entry)

    async def async_step_carry_on(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Offer to continue with the record and the device of a deleted entry."""
        new_entry, deleted = self._new_entry, self._deleted
        settings = Settings(new_entry.data)
        if user_input is None:
            return self.async_show_form(
                step_id="carry_on",
                data_schema=CARRY_ON_SCHEMA,
                description_placeholders={
                    "name": as_plain_markdown(deleted.title),
                    "model": FAMILIES[new_entry.data[CONF_MODEL]].name,
                    "endpoint": as_plain_markdown(settings.endpoint),
                    "address": str(settings.unit_id),
                },
            )
        # Another flow may have added the instrument while this page was open.
        if await async_entries_at(self.hass, settings):
            return self.async_abort(reason="already_configured")
        if user_input[CONF_CARRY_ON]:
            new_entry = new_entry.with_instrument_id(deleted.instrument_id)
        return await self._async_accept(new_entry)

    async def _async_accept(self, new_entry: NewEntry) -> ConfigFlowResult:
        """Probe the next chosen search result or, after the last, create entries."""
        self._identified.append(new_entry)
        if self._pending_finds:
            return await self._async_add_all(self._pending_finds)
        first, *others = with_distinct_titles(self._identified)
        # A flow creates only one entry, so each further instrument gets its own flow.
        for other in others:
            await self.hass.config_entries.flow.async_init(
                DOMAIN, context={"source": SOURCE_IMPORT}, data=other
            )
        return await self.async_step_import(first)

    async def async_step_import(self, new_entry: NewEntry) -> ConfigFlowResult:
        """Create the entry of an instrument that has been identified."""
        options = await new_entry.async_options(self.hass)
        if new_entry.data.get(CONF_INSTRUMENT_ID) in async_instrument_ids(self.hass):
            return self.async_abort(reason="already_configured")
        if serial := new_entry.data[CONF_SERIAL_NUMBER]:
            await self.async_set_unique_id(serial, raise_on_progress=False)
        return self.async_create_entry(
            title=new_entry.free_title(self.hass), data=new_entry.data, options=options
        )

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Continue with the form that names the channels, unless this is an import."""
        entry = result["result"]
        if CONF_INSTRUMENT_ID in entry.data:
            await async_get_deleted_entries(self.hass).async_prune()
        if self.source != SOURCE_IMPORT and entry.state is ConfigEntryState.LOADED:
            page = await self.hass.config_entries.options.async_init(
                entry.entry_id, data=JUST_ADDED
            )
            if page["type"] is FlowResultType.FORM:
                result["next_flow"] = FlowType.OPTIONS_FLOW, page["flow_id"]
        return result

    @override
    async def async_step_dhcp(
        self, discovery_info: DhcpServiceInfo
    ) -> ConfigFlowResult:
        """Offer a newly discovered recorder, or update the host of a known one."""
        host, mac = discovery_info.ip, format_mac(discovery_info.macaddress)
        await self.async_set_unique_id(mac)
        device = DiscoveredDevice(self.hass, host, mac)
        await device.async_abort_if_known()
        self._abort_if_unique_id_configured()

        self._connection = device.connection(DEFAULT_PORT)
        self._identity = identity = await device.async_identify(self._connection)
        if identity.serial:
            await self.async_set_unique_id(identity.serial)
            self._abort_if_unique_id_configured()
        name = identity.name or identity.family.name
        self.context["title_placeholders"] = {"name": name, "host": host}
        return await self.async_step_discovery_confirm()

    async def async_step_discovery_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask the user to confirm the discovered instrument."""
        if user_input is not None:
            try:
                await self._async_check_address_is_free()
                return await self._async_create(self._identity)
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
