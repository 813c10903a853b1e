"""Copy the integration's blueprints to the user's folder, and keep them up to date.

Home Assistant looks for blueprints only in the user's folder, and installing the
integration copies only the integration's own folder.
"""

from codecs import BOM_UTF8
from contextlib import suppress
from enum import Enum, auto
import errno
from hashlib import sha256
import logging
import os
from pathlib import Path
import shutil

from homeassistant.const import SERVICE_RELOAD, STATE_UNAVAILABLE
from homeassistant.core import DOMAIN as HOMEASSISTANT_DOMAIN, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.loader import async_get_integration
from homeassistant.setup import async_wait_component
from homeassistant.util.file import WriteError, write_utf8_file_atomic

from ..common.stores import async_load_if_readable
from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

FOLDER = "blueprints"
SHIPPED = Path(__file__).parents[1] / FOLDER
AUTOMATION_DOMAINS = ("automation", "script")
STORAGE_VERSION = 1
# The digests of the blueprints of all earlier releases. They identify a copy that the
# stored list does not know, such as one made by hand, which 1.0.0 and 1.1.0 required.
RELEASED_DIGESTS = {
    "40f16b5e6e6b52dcd5e5fa8e439639c83ed3fc3cc6fd15dbc749140d1db06acf",
    "7aac247ba831578f9755b9e955db04da3804dd72e92ec9b669d0260136678ae3",
    "5b21d64c54c93455272fe3e9c9ab122933bf6357613514625325657c181f00a0",
    "a9e9721ac99c8067d486a53c99c2ba03c8b3e93f26dad80e849d6e48c88525e7",
    "602a532bd4bf87064338ddc941542332f29973d965e94dc11e884f2552814e23",
    "3c092fb6897fb4eef009c2e0855acedd1d5e52149ac532577af4cedb2c1167c2",
    "fe4b1591eea3fdc40b6faa4d0961dc5080d8acdaa2c3fc4b5562010dca4d3824",
    "ce01754ea73f1b13e8649bc5f36305235df59f1979a157dfc6f684a15e9fccf2",
    "12077189b5337902ad02ec5fe1e6fcd1d30ae150826c9d94a3764f480aeea3df",
}

type InstalledDigests = dict[str, str]
"""By domain and file name, the digest of the blueprint version last installed."""


class BlueprintChange(Enum):
    """What an installation did to a blueprint file."""

    ADDED = auto()
    UPDATED = auto()


@callback
def async_setup_blueprints(hass: HomeAssistant) -> None:
    """Install the blueprints in a separate task, so that polling does not wait.

    Home Assistant's start does wait for the task, so an alarm that is active at the
    start triggers the updated automations.
    """
    hass.async_create_task(_async_install_all(hass), f"{DOMAIN} blueprints")


async def _async_install_all(hass: HomeAssistant) -> None:
    store = Store[InstalledDigests](
        hass, STORAGE_VERSION, f"{DOMAIN}.blueprints", atomic_writes=True
    )
    stored = await async_load_if_readable(store, dict) or {}
    installed = dict(stored)
    for domain in AUTOMATION_DOMAINS:
        await _async_install(hass, domain, installed)
    if installed != stored:
        await store.async_save(installed)


async def _async_install(
    hass: HomeAssistant, domain: str, installed: InstalledDigests
) -> None:
    folder = Path(hass.config.path(FOLDER, domain))
    # Home Assistant adds its example blueprints while it sets up this domain, but only
    # if the folder does not exist yet.
    if not (in_use := await async_wait_component(hass, domain)):
        examples = (await async_get_integration(hass, domain)).file_path / FOLDER
        await hass.async_add_executor_job(_add_examples, examples, folder)
    changes = await hass.async_add_executor_job(
        _install, domain, folder / DOMAIN, installed
    )
    # An automation or script whose blueprint was missing is unavailable until a reload.
    if in_use and (
        BlueprintChange.UPDATED in changes
        or (
            BlueprintChange.ADDED in changes
            and any(s.state == STATE_UNAVAILABLE for s in hass.states.async_all(domain))
        )
    ):
        try:
            await hass.services.async_call(domain, SERVICE_RELOAD, blocking=True)
        except (HomeAssistantError, OSError) as error:
            _LOGGER.warning(
                "The new %s blueprints take effect at the next reload: %s",
                domain,
                error,
            )


def _add_examples(examples: Path, folder: Path) -> None:
    with suppress(OSError):
        if not folder.exists():
            shutil.copytree(examples, folder / HOMEASSISTANT_DOMAIN)


def _install(
    domain: str, folder: Path, installed: InstalledDigests
) -> set[BlueprintChange]:
    """Add or update one domain's blueprints, and note the digests in `installed`."""
    changes = set()
    for source in sorted((SHIPPED / domain).glob("*.yaml")):
        key, target = f"{domain}/{source.name}", folder / source.name
        try:
            content = source.read_bytes()
            present = _digest(target.read_bytes()) if target.exists() else None
            if present is None and key not in installed:
                _write(target, content)
                changes.add(BlueprintChange.ADDED)
            elif present != _digest(content):
                if present is None or not (
                    present in RELEASED_DIGESTS or present == installed.get(key)
                ):
                    # The user has deleted or edited the blueprint, so leave it alone.
                    installed.setdefault(key, _digest(content))
                    continue
                _write(target, content)
                changes.add(BlueprintChange.UPDATED)
            installed[key] = _digest(content)
        except (OSError, WriteError) as error:
            _LOGGER.warning("The blueprint %s was not written: %s", target, error)
    return changes


def _digest(content: bytes) -> str:
    """Return a blueprint's digest, without what an editor changes by saving it."""
    lines = content.removeprefix(BOM_UTF8).rstrip().splitlines()
    return sha256(b"".join(line.rstrip() + b"\n" for line in lines)).hexdigest()


def _write(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # `write_utf8_file_atomic` would log a traceback for each file, at every start.
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "Its folder is read-only")
    write_utf8_file_atomic(str(target), content, mode="wb")
