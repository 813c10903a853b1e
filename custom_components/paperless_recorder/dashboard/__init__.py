"""A dashboard that builds itself: a strategy in the browser asks for it here."""

from functools import partial
from typing import Any

import probatio

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components import frontend, websocket_api
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.translation import async_get_translations
from homeassistant.setup import async_when_setup

from ..common.inventory import async_inventory
from ..common.registry import async_enabled_entries
from ..const import DOMAIN
from .early_start import async_setup_early_start
from .reports import COMMANDS as REPORT_COMMANDS, LANGUAGE
from .scripts import SCRIPT_URL, async_serve_scripts
from .status import subscribe_status
from .unacknowledged_alarms import subscribe_unacknowledged_alarms
from .views import Layout

DEFAULT_HOURS = 4


@callback
def async_setup_dashboard(hass: HomeAssistant) -> None:
    """Register the dashboard's commands, and serve its scripts to any frontend."""
    subscriptions = subscribe_status, subscribe_unacknowledged_alarms
    for command in (_generate, *REPORT_COMMANDS, *subscriptions):
        websocket_api.async_register_command(hass, command)
    async_when_setup(hass, frontend.DOMAIN, async_serve_scripts)
    async_setup_early_start(hass, SCRIPT_URL)


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/dashboard",
        **LANGUAGE,
        probatio.Optional("hours_to_show", default=DEFAULT_HOURS): probatio.All(
            probatio.Coerce(float), probatio.Range(min=0, min_included=False)
        ),
    }
)
@websocket_api.async_response
async def _generate(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    texts = await async_get_translations(hass, message["language"], "common", [DOMAIN])
    may = connection.user.permissions.check_entity
    entries = async_enabled_entries(hass)
    inventories = (
        async_inventory(hass, entry, partial(may, key=POLICY_READ)) for entry in entries
    )
    instruments = [each.visible() for each in inventories if each and each.items]
    layout = Layout(
        {key.rpartition(".dashboard_")[2]: text for key, text in texts.items()},
        message["hours_to_show"],
        partial(may, key=POLICY_CONTROL),
    )
    connection.send_result(message["id"], layout.dashboard(instruments))
