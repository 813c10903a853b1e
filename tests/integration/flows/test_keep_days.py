"""The option `keep_days`, when an entry is added again or the value is lowered."""

# Fixtures come from the tests of their own subjects.
# ruff: noqa: F811

from datetime import timedelta

import pytest

from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.util import dt as dt_util

from ..plant import DOMAIN, SERIALS, Rig
from ..record.conftest import KEY, NAME, bench  # noqa: F401
from ..search.test_search import few_addresses, search, submit  # noqa: F401
from .test_config_flow import defaults, flow
from .test_discovery import discover  # noqa: F401

GENERAL = {"next_step_id": "general"}


async def delete(rig):
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    await rig.settle()


async def add_by_hand(rig):
    form = rig.wiring.form | {"unit_id": rig.entry.data["unit_id"]}
    return await flow(rig.hass, {"transport": rig.wiring.transport}, form)


def rig_of(result, old):
    return Rig(old.hass, result["result"], old.instrument, old.wiring)


def make_unreadable(hass, patch):
    async def nothing(name):
        return None

    patch.setattr(async_get_record(hass), "async_retention", nothing)


@pytest.fixture
async def old(bench):
    """Add an entry that keeps 1095 days, and whose first values are 730 days old."""
    await bench.add(keep_days=1095, timeout=1)
    await bench.show(2)
    await bench.rig.reload()
    await bench.show(3)
    await bench.rig.reload()
    await bench.minute()
    await bench.minute(days=730)
    return bench.rig


@pytest.mark.parametrize("way", ["by hand", "discovery"])
async def test_new_entry_takes_over_the_days(hass, bench, old, discover, way):
    await delete(old)
    if way == "discovery":
        result = await flow(hass, {}, result=await discover(old.server.port))
    else:
        result = await add_by_hand(old)
    assert result["options"] == {"keep_days": 1095}
    await bench.minute(days=1)
    assert await bench.values() == [1, 2, 3]


async def test_each_find_takes_over_its_own_days(hass, plant, few_addresses):
    models = {1: "logoscreen_aqua_500", 2: "fischer_touch"}
    units = {unit: plant.instrument(model) for unit, model in models.items()}
    wiring = await plant.wire(units, "rtu_over_tcp")
    for unit, model in models.items():
        options = {"keep_days": 1000 + unit}
        await delete(await plant.connect(model, wiring, unit, options=options))
    result = await search(hass, "rtu_over_tcp", wiring.form)
    await submit(hass, await submit(hass, result, {"go_on": True}), {})
    assert {
        entry.unique_id: entry.options["keep_days"]
        for entry in hass.config_entries.async_entries(DOMAIN)
    } == {SERIALS[model]: 1000 + unit for unit, model in models.items()}


async def test_new_entry_records_again_after_no_days(plant):
    rig = await plant.add(options={"keep_days": 0})
    await delete(rig)
    assert (await add_by_hand(rig))["options"] == {"keep_days": 400}


async def test_unreadable_record_loses_nothing_to_a_default(
    hass, bench, old, monkeypatch
):
    await delete(old)
    with monkeypatch.context() as patch:
        make_unreadable(hass, patch)
        new = rig_of(await add_by_hand(old), old)
        assert "keep_days" not in defaults(await new.options(GENERAL))
        saved = await new.options(GENERAL, {"scan_interval": 3600})
        assert "keep_days" not in saved["data"]
        asked = await new.options(GENERAL, {"keep_days": 400})
        assert asked["step_id"] == "delete_unknown"
    await bench.minute(days=1)
    assert await bench.values() == [1, 2, 3]
    assert defaults(await new.options(GENERAL))["keep_days"] == 1095


async def test_fewer_days_delete_only_once_confirmed(hass, bench, old):
    asked = await old.options(GENERAL, {"keep_days": 400, "read_only": True})
    assert asked["step_id"] == "delete_values"
    assert asked["description_placeholders"]["days"] == "< 1"
    await bench.minute(days=1)
    assert (old.entry.options["keep_days"], await bench.values()) == (1095, [1, 2, 3])

    flows = hass.config_entries.options
    assert (await flows.async_configure(asked["flow_id"]))["type"] == "form"
    await flows.async_configure(asked["flow_id"], {})
    await old.settle()
    await bench.minute()
    assert (old.entry.options["keep_days"], old.entry.options["read_only"]) == (400, 1)
    assert await bench.values() == [3]


async def test_question_says_how_many_days_and_up_to_when(hass, bench):
    end = dt_util.start_of_local_day() - timedelta(days=30, hours=1)
    recording = bench.record.async_begin(NAME, 3600, 1095)
    for hours in range(72, -1, -1):
        recording.note(end.timestamp() - hours * 3600, {KEY: hours}, {}, polled=True)
    recording.end(end.timestamp(), "stopped")
    bench.record.async_end(NAME)
    await bench.minute()
    await bench.minute(days=30)
    await bench.add(timeout=1)
    asked = await bench.rig.options(GENERAL, {"keep_days": 10})
    assert asked["description_placeholders"] == {
        "keep_days": "10",
        "days": "3",
        "until": end.date().isoformat(),
    }


@pytest.mark.parametrize("days", [732, 1095, 3660])
async def test_days_that_delete_nothing_are_saved_at_once(old, days):
    saved = await old.options(GENERAL, {"keep_days": days})
    assert saved["data"]["keep_days"] == days
