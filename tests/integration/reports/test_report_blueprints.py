"""The blueprints that make reports."""

from pathlib import Path
import time

from freezegun import freeze_time
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components import paperless_recorder as integration
from homeassistant.components.recorder import Recorder
from homeassistant.util.yaml import load_yaml

from ..alarms.test_alarms import hass_config_dir, use  # noqa: F401

KEEP = [{"action": "test.keep", "data": {"report": "{{ report }}"}}]


@pytest.fixture
def slow_database(monkeypatch):
    record = Recorder._process_state_changed_event_into_session  # noqa: SLF001

    def slowly(recorder, event):
        time.sleep(0.1 * (event.data["entity_id"] == "binary_sensor.batch"))
        record(recorder, event)

    monkeypatch.setattr(Recorder, record.__name__, slowly)


async def test_each_batch_gets_one_report(past, hass, slow_database):
    signal = "binary_sensor.batch"
    hass.states.async_set("notify.brewer", "unknown")
    mails = async_mock_service(hass, "smtp", "send_message")
    kept = async_mock_service(hass, "test", "keep")
    await use(
        hass,
        "automation",
        "report_on_batch",
        instrument=past.rig.device.id,
        signal=signal,
        high=70,
        email=["notify.brewer"],
        notify=KEEP,
    )
    counts = []
    for states in (
        ("off",),
        ("on", "off"),
        ("unavailable", "off"),
        ("on", "unavailable", "off"),
    ):
        for state in states:
            hass.states.async_set(signal, state)
            await past.rig.settle()
        counts.append(len(mails))
    assert counts == [0, 1, 1, 2]
    report = kept[0].data["report"]
    assert mails[0].data["attachments"] == [{"media_source": report["pdf_media"]}]
    assert report["channels"][past.rig.id("math_1")]["seconds_outside"] == 0


@pytest.mark.parametrize(
    ("every", "today", "period"),
    [
        (
            "day",
            "2026-10-26",
            ("2026-10-25T00:00:00+02:00", "2026-10-26T00:00:00+01:00"),
        ),
        (
            "week",
            "2026-07-06",
            ("2026-06-29T00:00:00+02:00", "2026-07-06T00:00:00+02:00"),
        ),
        (
            "month",
            "2026-03-01",
            ("2026-02-01T00:00:00+01:00", "2026-03-01T00:00:00+01:00"),
        ),
        ("week", "2026-07-07", None),
        ("month", "2026-03-02", None),
    ],
)
async def test_regular_report(past, hass, every, today, period):
    kept = async_mock_service(hass, "test", "keep")
    inputs = {"instrument": past.rig.device.id, "every": every, "notify": KEEP}
    await use(hass, "automation", "report_regularly", **inputs)
    (automation,) = hass.states.async_entity_ids("automation")
    with freeze_time(f"{today} 05:00", real_asyncio=True):
        await hass.services.async_call(
            "automation",
            "trigger",
            {"entity_id": automation, "skip_condition": False},
            blocking=True,
        )
    reports = [call.data["report"] for call in kept]
    assert [(each["start"], each["end"]) for each in reports] == [period] * bool(period)


@pytest.mark.parametrize("name", ["report_on_batch", "report_regularly"])
def test_limits_have_a_default_that_the_form_can_show(name):
    (file,) = Path(integration.__file__).parent.rglob(f"{name}.yaml")
    inputs = load_yaml(file)["blueprint"]["input"]
    assert [inputs[limit]["default"] for limit in ("low", "high")] == ["", ""]
