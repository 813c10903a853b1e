"""A name that Home Assistant does not promise costs only its own feature."""

import ast
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
import sys
from types import ModuleType

import pytest

import custom_components
from custom_components.paperless_recorder.common.internals import (
    InternalsChangedError,
    relying_on_internals,
)
from homeassistant.components.recorder import Recorder, db_schema, tasks
from homeassistant.config_entries import HANDLERS
from homeassistant.core import State
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from ..past import Past
from ..plant import DOMAIN, issues
from .test_project import SOURCES

PACKAGE = f"custom_components.{DOMAIN}"
RECORDER = "homeassistant.components.recorder"
LEFT_BEHIND = "statistics_left_behind"


def internal_imports():
    """Return what is taken from the recorder's inner modules."""
    return {
        (node.module, alias.name)
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        and (node.module or "").startswith(f"{RECORDER}.")
        for alias in node.names
    }


@contextmanager
def imported_afresh(missing):
    """Forget the integration, and import it anew while these names are gone."""

    def take_modules():
        own = [name for name in sys.modules if name.startswith(PACKAGE)]
        return {name: sys.modules.pop(name) for name in own}

    import_module(f"{PACKAGE}.config_flow")
    former = take_modules()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(custom_components, DOMAIN)
            patch.delitem(HANDLERS, DOMAIN)
            for module, name in missing:
                # From a copy, since Home Assistant's own code still needs the name.
                without = ModuleType(module)
                vars(without).update(vars(import_module(module)))
                delattr(without, name)
                patch.setitem(sys.modules, module, without)
            import_module(PACKAGE)
            yield
    finally:
        take_modules()
        sys.modules.update(former)


async def assert_polls_and_alarms(rig):
    assert rig.state("analog_input_1") == "65.0"
    rig.instrument.put(0x1070, [1])
    await rig.poll()
    assert rig.attributes("alarm")["event_type"] == "alarm_raised"


@pytest.fixture
async def database(recorder_mock, hass, tmp_path):
    # Home Assistant's own users of a name would have been changed along with it.
    await async_setup_component(hass, "sensor", {})
    await hass.async_block_till_done()
    hass.config.media_dirs = {"local": str(tmp_path / "media")}


async def test_without_any_of_them(database, hass, plant):
    with imported_afresh(internal_imports()):
        rig = await plant.add()
        await assert_polls_and_alarms(rig)
        assert set(issues(hass)) == {LEFT_BEHIND}
        with pytest.raises(HomeAssistantError, match="this version of Home Assistant"):
            await Past(rig).report()


async def test_without_the_task_that_reports_need(database, hass, plant):
    with imported_afresh([(f"{RECORDER}.tasks", "SynchronizeTask")]):
        rig = await plant.add()
        await assert_polls_and_alarms(rig)
        assert not issues(hass)
        with pytest.raises(HomeAssistantError, match="SynchronizeTask"):
            await Past(rig).report()


async def test_without_the_function_that_units_need(database, hass, plant):
    with imported_afresh([(f"{RECORDER}.statistics", "change_statistics_unit")]):
        rig = await plant.add("fischer_touch")
        assert rig.attributes("channel_1")["unit_of_measurement"]
        cause = issues(hass)[LEFT_BEHIND].translation_placeholders["cause"]
        assert "change_statistics_unit" in cause
        assert (await Past(rig).report())["channels"]


async def test_without_a_method_of_the_recorder(database, hass, plant):
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(Recorder, "queue_task")
        rig = await plant.add("fischer_touch")
        assert rig.attributes("channel_1")["unit_of_measurement"]
        assert set(issues(hass)) == {LEFT_BEHIND}
        with pytest.raises(HomeAssistantError, match="queue_task"):
            await Past(rig).report()


async def test_without_what_the_optional_platforms_need(database, hass, plant):
    components = "homeassistant.components"
    missing = [
        (f"{components}.diagnostics", "async_redact_data"),
        (f"{components}.repairs", "ConfirmRepairFlow"),
    ]
    with imported_afresh(missing):
        await assert_polls_and_alarms(await plant.add())


async def test_with_a_changed_base_class(database, hass, plant, monkeypatch):
    @dataclass(frozen=True)
    class RecorderTask:
        pass

    monkeypatch.setattr(tasks, "RecorderTask", RecorderTask)
    with imported_afresh([]):
        rig = await plant.add("fischer_touch")
        assert rig.attributes("channel_1")["unit_of_measurement"]
        cause = issues(hass)[LEFT_BEHIND].translation_placeholders["cause"]
        assert "frozen" in cause


def needs_more(first, second, third):
    """Stand in for a function that has gained parameters."""


async def test_with_a_changed_signature(database, hass, plant):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Recorder, "queue_task", needs_more)
        past = Past(await plant.add("fischer_touch"))
        cause = issues(hass)[LEFT_BEHIND].translation_placeholders["cause"]
        assert "needs_more" in cause
    await past.report()
    for changed in (
        f"{RECORDER}.Recorder.queue_task",
        f"{RECORDER}.Recorder.async_add_executor_job",
        f"{RECORDER}.tasks.SynchronizeTask.__init__",
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(changed, needs_more)
            with pytest.raises(HomeAssistantError, match=r"this version.*needs_more"):
                await past.report()


OWN_FAULTS = [
    (TypeError, lambda: len(None)),
    (TypeError, lambda: needs_more(1)),
    (TypeError, lambda: State()),  # noqa: PLW0108
    (AttributeError, lambda: None.start),
    (AttributeError, lambda: State("sensor.kiln", "1").times),
    (ImportError, lambda: import_module(f"{PACKAGE}.mistyped")),
]


async def test_own_fault_in_a_report_is_not_blamed_on_home_assistant(past):
    await past.report()
    for kind, fault in OWN_FAULTS:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                f"{PACKAGE}.reports.history.database.outages", lambda _, f=fault: f()
            )
            with pytest.raises(kind):
                await past.report()


async def test_own_fault_in_the_statistics_is_logged(database, hass, plant, caplog):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"{PACKAGE}.channels.unit_renaming.async_queue_renaming", len)
        rig = await plant.add("fischer_touch")
    assert rig.attributes("channel_1")["unit_of_measurement"]
    assert not issues(hass)
    assert "TypeError: len()" in caplog.text
    caplog.clear()


@pytest.mark.parametrize(
    "use",
    [
        lambda: import_module(f"{RECORDER}.gone"),
        lambda: db_schema.gone,
        lambda: db_schema.States.gone,
        lambda: db_schema.RecorderRuns().gone,
    ],
    ids=["module", "table", "column", "cell"],
)
def test_lost_name_is_blamed_on_home_assistant(use):
    with pytest.raises(InternalsChangedError) as caught, relying_on_internals():
        use()
    assert "gone" in caught.value.cause
