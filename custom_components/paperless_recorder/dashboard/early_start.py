"""Bring the strategy to a page that was opened while Home Assistant was starting.

The frontend serves pages long before this integration is set up, and such a page never
hears of a script that is added later. It does load the dashboards' stored resources,
and builds its dashboard again when the start is over. So a resource waits for our
script. It holds its own code, as nothing of ours is served that early.
"""

from functools import partial
from urllib.parse import quote

from homeassistant.components import lovelace
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.const import CONF_ID, CONF_URL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.setup import async_when_setup

from ..const import DOMAIN

PREFIX = f"data:text/javascript,/*{DOMAIN}*/"
# A browser remembers an import that failed, so each try has an address of its own.
LOADER = """
(async () => {
  for (let last = false; !last; ) {
    const state = document.querySelector("home-assistant")?.hass?.config?.state;
    last = !state || state === "RUNNING";
    try {
      return await import(`${location.origin}SCRIPT_URL?at=${Date.now()}`);
    } catch {
      await new Promise((resume) => setTimeout(resume, 2000));
    }
  }
})();
"""


@callback
def async_setup_early_start(hass: HomeAssistant, script_url: str) -> None:
    """Keep a resource that loads the strategy, as long as there is an instrument."""
    code = " ".join(LOADER.replace("SCRIPT_URL", script_url).split())
    url = PREFIX + quote(code)
    async_when_setup(hass, lovelace.DOMAIN, partial(_async_follow_entries, url))


async def _async_follow_entries(url: str, hass: HomeAssistant, _component: str) -> None:
    resources = hass.data[lovelace.LOVELACE_DATA].resources
    if not isinstance(resources, lovelace.resources.ResourceStorageCollection):
        return  # Resources in YAML cannot be changed from here.
    await resources.async_get_info()  # This loads the stored resources.

    async def async_update() -> None:
        ours = {
            item[CONF_URL]: item[CONF_ID]
            for item in resources.async_items()
            if item[CONF_URL].startswith(PREFIX)
        }
        wanted = hass.config_entries.async_has_entries(DOMAIN, include_ignore=False)
        if wanted and ours.pop(url, None) is None:
            await resources.async_create_item({"res_type": "module", CONF_URL: url})
        for item_id in ours.values():
            await resources.async_delete_item(item_id)

    @callback
    def async_entry_changed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN and change is not ConfigEntryChange.UPDATED:
            hass.async_create_task(async_update())

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, async_entry_changed)
    await async_update()
