"""Stand in for a DHCP announcement, which does not happen on loopback."""

from importlib import import_module

import probatio

from homeassistant.config_entries import SOURCE_DHCP
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv, discovery_flow
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
from homeassistant.helpers.typing import ConfigType

DOMAIN = "demo_discovery"
CONFIG_SCHEMA = probatio.Schema({DOMAIN: cv.port}, extra=probatio.ALLOW_EXTRA)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Announce the recorder on the configured port, because port 502 needs root."""
    module = "custom_components.paperless_recorder.config_flow"
    flow = await hass.async_add_import_executor_job(import_module, module)
    vars(flow)["DEFAULT_PORT"] = config[DOMAIN]
    announcement = DhcpServiceInfo("127.0.0.1", "logoscreen600", "000cd80a3032")
    discovery_flow.async_create_flow(
        hass, "paperless_recorder", {"source": SOURCE_DHCP}, announcement
    )
    return True
