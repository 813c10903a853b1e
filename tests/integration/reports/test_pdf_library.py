"""Without fpdf2 only the PDF is missing."""

from datetime import timedelta
from pathlib import Path
import sys
from threading import Event

import pytest
from pytest_homeassistant_custom_component.common import (
    async_fire_time_changed,
    async_mock_service,
)

from custom_components.paperless_recorder.reports import pdf
from homeassistant import requirements
from homeassistant.config_entries import ConfigEntryState
from homeassistant.util import dt as dt_util, package

from ..alarms.test_alarms import hass_config_dir, use  # noqa: F401
from ..dashboard.test_reports_card import ask  # noqa: F401
from ..past import CELSIUS, Past, rows_of, text_of
from ..plant import issues


class Installer:
    """Stands in for pip, on a machine that lacks the library."""

    def __init__(self):
        self.online = self.installed = False
        self.asked = []
        self.may_finish = Event()
        self.may_finish.set()

    def install(self, requirement, **_):
        self.asked.append(requirement)
        self.may_finish.wait(60)
        self.installed = self.online
        return self.installed

    def has(self, requirement):
        return self.installed or not requirement.startswith(("fpdf2", "foreign"))


@pytest.fixture
def pip(recorder_mock, hass, monkeypatch, tmp_path):
    installer = Installer()
    monkeypatch.setattr(package, "install_package", installer.install)
    monkeypatch.setattr(package, "is_installed", installer.has)
    hass.config.skip_pip = False
    hass.config.media_dirs = {"local": str(tmp_path / "media")}
    return installer


async def wait_a_day(hass):
    async_fire_time_changed(hass, dt_util.utcnow() + timedelta(days=1))
    await hass.async_block_till_done(wait_background_tasks=True)


async def test_pdf_comes_once_the_library_can_be_installed(pip, hass, plant):
    past = Past(await plant.add())
    assert past.rig.state("analog_input_1") == "65.0"
    assert set(issues(hass)) == {"pdf_library_missing"}
    past.record("math_1", {0: 10, 30: 20}, **CELSIUS)
    report = await past.report("math_1")
    assert report["pdf"] is report["pdf_url"] is report["pdf_media"] is None
    assert "no PDF" in report["notes"][-1]
    assert report["channels"][past.rig.id("math_1")]["mean"] == 15
    assert [row["value"] for row in rows_of(report)] == ["10", "20"]
    csv = Path(report["csv"])
    assert list(csv.parent.iterdir()) == [csv]

    await wait_a_day(hass)
    assert set(issues(hass)) == {"pdf_library_missing"}
    pip.online = True
    await wait_a_day(hass)
    assert not issues(hass)
    assert "Math 1" in text_of(await past.report("math_1"))


async def test_failed_install_of_another_integration_stays_remembered(pip, hass, plant):
    async def tries_for_the_other():
        pip.asked.clear()
        with pytest.raises(requirements.RequirementsNotFound):
            await requirements.async_process_requirements(hass, "other", ["foreign"])
        return bool(pip.asked)

    assert await tries_for_the_other()
    await plant.add()
    assert not await tries_for_the_other()
    await wait_a_day(hass)
    assert pip.asked[0].startswith("fpdf2")
    assert not await tries_for_the_other()


async def test_without_the_list_of_failed_installs(
    pip, hass, plant, monkeypatch, caplog
):
    monkeypatch.delattr(requirements, "DATA_REQUIREMENTS_MANAGER")
    await plant.add()
    assert set(issues(hass)) == {"pdf_library_missing"}
    assert "before a restart" in caplog.text
    pip.online = True
    requirements.async_clear_install_history(hass)  # As a configuration check does.
    await wait_a_day(hass)
    assert not issues(hass)


async def test_set_up_does_not_wait_for_the_installer(pip, hass, plant):
    pip.online = True
    pip.may_finish.clear()
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")})
    entry = plant.entry("logoscreen_600", wiring, 255)
    await hass.config_entries.async_setup(entry.entry_id)
    assert (entry.state, pip.installed) == (ConfigEntryState.LOADED, False)
    pip.may_finish.set()
    await hass.async_block_till_done(wait_background_tasks=True)
    assert pip.installed
    assert not issues(hass)


async def test_skip_pip_is_respected(pip, hass, plant):
    hass.config.skip_pip = True
    await plant.add()
    assert set(issues(hass)) == {"pdf_library_missing"}
    pip.installed = True
    await wait_a_day(hass)
    assert not issues(hass)
    assert not pip.asked


async def test_report_without_a_pdf_is_mailed_and_listed(pip, hass, plant, ask):  # noqa: F811
    rig = await plant.add()
    mails = async_mock_service(hass, "smtp", "send_message")
    inputs = {"instrument": rig.device.id, "email": ["notify.brewer"]}
    await use(hass, "automation", "report_regularly", **inputs)
    await hass.services.async_call(
        "automation", "trigger", {"entity_id": "all"}, blocking=True
    )
    (attachment,) = mails[0].data["attachments"]
    assert attachment["media_source"]["media_content_type"] == "text/csv"
    assert "no PDF" in mails[0].data["message"]

    (listed,) = (await ask("latest_reports", device_id=rig.device.id))["reports"]
    assert list(listed["urls"]) == ["csv"]


async def test_library_that_does_not_load(past, monkeypatch, caplog):
    first = await past.report()
    Path(first["csv"]).unlink()  # noqa: ASYNC240
    monkeypatch.setitem(sys.modules, f"{pdf.__name__}.document", None)
    second = await past.report()
    assert second["pdf"] is None
    assert "fpdf2 failed" in caplog.text
    # Else the earlier PDF would pass for this report's.
    assert Path(second["csv"]).stem != Path(first["pdf"]).stem


async def test_library_that_fails_while_drawing(past, monkeypatch, caplog):
    monkeypatch.setattr("fpdf.FPDF.output", None)
    report = await past.report()
    assert report["pdf"] is None
    assert rows_of(report)
    assert "fpdf2 failed: TypeError" in caplog.text
