"""Install fpdf2 in the background.

In the manifest it would keep the whole integration from loading wherever it cannot be
installed, as on a plant network without internet.
"""

from importlib import invalidate_caches
from importlib.util import find_spec
import logging

from homeassistant import requirements
from homeassistant.core import HassJob, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.start import async_at_started
from homeassistant.util import package

from ...common import issues
from ...const import DOMAIN

_LOGGER = logging.getLogger(__name__)

# The report tests fail with 2.8.5 and earlier.
REQUIREMENT = "fpdf2>=2.8.7,<3"
ISSUE = "pdf_library_missing"
# The wait doubles, since each failure fills the log.
FIRST_WAIT_SECONDS = 600
MAX_WAIT_SECONDS = 6 * 3600


def is_installed() -> bool:
    """Whether a suitable version of fpdf2 is installed. This blocks."""
    invalidate_caches()
    return package.is_installed(REQUIREMENT) and find_spec("fpdf") is not None


@callback
def async_setup_pdf_library(hass: HomeAssistant) -> None:
    """Install fpdf2 once Home Assistant has started, so that no set-up waits for it."""
    async_at_started(hass, _Installer(hass).async_begin)


@callback
def _async_forget_failure(hass: HomeAssistant) -> None:
    """Take fpdf2 off the list of installs that Home Assistant will not try again.

    The public way empties that list for every integration.
    """
    try:
        manager = hass.data[requirements.DATA_REQUIREMENTS_MANAGER]
        manager.install_failure_history.discard(REQUIREMENT)
    except AttributeError, KeyError:
        _LOGGER.warning("Installing fpdf2 may not be tried again before a restart")


class _Installer:
    """Tries to install fpdf2 until that works, and raises a repair meanwhile."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._wait = FIRST_WAIT_SECONDS

    @callback
    def async_begin(self, _cause: object) -> None:
        self._hass.async_create_background_task(self._async_try(), "Install fpdf2")

    async def _async_try(self) -> None:
        hass = self._hass
        if (
            await hass.async_add_executor_job(is_installed)
            or await self._async_install()
        ):
            ir.async_delete_issue(hass, DOMAIN, ISSUE)
            return
        issues.async_raise_general(hass, ISSUE, requirement=REQUIREMENT)
        again = HassJob(self.async_begin, cancel_on_shutdown=True)
        async_call_later(hass, self._wait, again)
        self._wait = min(2 * self._wait, MAX_WAIT_SECONDS)

    async def _async_install(self) -> bool:
        hass = self._hass
        if hass.config.skip_pip:  # `async_process_requirements` does not mind it.
            return False
        try:
            await requirements.async_process_requirements(
                hass, DOMAIN, [REQUIREMENT], is_built_in=False
            )
        except (requirements.RequirementsNotFound, OSError) as error:
            _LOGGER.debug("Reports stay without their PDF: %s", error)
            _async_forget_failure(hass)
            return False
        return await hass.async_add_executor_job(is_installed)
