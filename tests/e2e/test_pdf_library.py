"""The list of failed installs is not public, so the newest release must be tried."""

import asyncio

import pytest

from custom_components.paperless_recorder.reports.pdf import library
from homeassistant import requirements
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import package


async def test_only_the_own_failed_install_is_tried_again(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(package, "is_installed", lambda _: False)
    monkeypatch.setattr(
        package, "install_package", lambda name, **_: asked.append(name)
    )
    monkeypatch.setattr(library, "FIRST_WAIT_SECONDS", 0.01)
    hass = HomeAssistant(str(tmp_path))
    hass.set_state(CoreState.running)
    await ir.async_load(hass)

    async def install_for_the_other():
        with pytest.raises(requirements.RequirementsNotFound):
            await requirements.async_process_requirements(hass, "other", ["foreign"])

    try:
        await install_for_the_other()
        one_round = len(asked)
        library.async_setup_pdf_library(hass)
        async with asyncio.timeout(60):
            while asked.count(library.REQUIREMENT) <= one_round:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        await install_for_the_other()
        assert asked.count("foreign") == one_round
    finally:
        await hass.async_stop(force=True)
