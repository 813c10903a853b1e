"""Serve the strategy's script and the cards' modules to the browser."""

from pathlib import Path

from aiohttp import web

from homeassistant.components import frontend
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant
from homeassistant.helpers.http import HomeAssistantView
from homeassistant.loader import async_get_loaded_integration

from ..const import DOMAIN

SCRIPT = Path(__file__).parent / "strategy.js"
SCRIPT_URL = f"/{DOMAIN}/strategy.js"
CARDS = Path(__file__).parent / "cards"
CARDS_URL = f"/{DOMAIN}/cards"


class TaggedCardsView(HomeAssistantView):
    """Serves the cards' modules under any tag that the browser puts in the path.

    A browser remembers each module by its address, and also a failure to fetch it.
    A new tag makes it fetch a card anew, with all that the card imports.
    """

    # A name has no dot but that of its suffix, so it cannot leave the folder.
    url = CARDS_URL + r"-{tag}/{module:[a-z][a-z_/-]{0,60}\.js}"
    name = f"{DOMAIN}:cards"
    requires_auth = False

    async def get(
        self, _request: web.Request, tag: str, module: str
    ) -> web.FileResponse:
        """Return a module's file, whatever the tag."""
        return web.FileResponse(CARDS / module)


async def async_serve_scripts(hass: HomeAssistant, _component: str) -> None:
    """Serve the scripts, and have each page of the frontend load the strategy."""
    hass.http.register_view(TaggedCardsView)
    await hass.http.async_register_static_paths(
        [
            StaticPathConfig(SCRIPT_URL, str(SCRIPT), cache_headers=False),
            StaticPathConfig(CARDS_URL, str(CARDS), cache_headers=False),
        ]
    )
    version = async_get_loaded_integration(hass, DOMAIN).version
    frontend.add_extra_js_url(hass, f"{SCRIPT_URL}?v={version}")
