"""The jump to a replacement instrument's counter does not count as consumption."""

from copy import deepcopy
from datetime import timedelta
import sys

from freezegun import freeze_time
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.paperless_recorder.channels.exchanges import EXCHANGES
from homeassistant.components.recorder import get_instance, statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from ..channels.test_statistics import PERIOD, Periods
from ..plant import DOMAIN, advance, issues

COUNTER = 0x1026
STORE = f"{DOMAIN}.exchanges"


class Meter:
    def __init__(self, plant, freezer):
        self.plant, self.hass, self.freezer = plant, plant.hass, freezer
        self.periods = Periods(self.hass, freezer)

    async def add(self, state_class="total_increasing"):
        await async_setup_component(self.hass, "repairs", {})
        self.instrument = self.plant.instrument("logoscreen_600")
        self.instrument.put_float(COUNTER, 1000)
        channel = {
            "state_class": state_class,
            "unit_of_measurement": "kWh",
            "device_class": "energy",
        }
        self.rig = await self.plant.add(
            instrument=self.instrument,
            options={"channels": {"counter_1": channel}, "scan_interval": 86400},
        )

    def wait_a_second(self):
        # `freezer.tick` drops the time that has really passed, so it can go backwards.
        self.freezer.move_to(dt_util.utcnow() + timedelta(seconds=1))

    async def count(self, value):
        self.wait_a_second()
        self.instrument.put_float(COUNTER, value)
        await self.rig.poll()
        await self.rig.poll()

    async def replace(self, value, serial="NEW"):
        self.instrument = self.plant.instrument("logoscreen_600", serial=serial)
        self.instrument.put_float(COUNTER, value)
        self.wait_a_second()
        self.rig.server.units[255] = self.instrument
        await self.rig.reload()
        self.wait_a_second()
        flows = repairs_flow_manager(self.hass)
        issue = {"issue_id": issues(self.hass)["replacement"].issue_id}
        form = await flows.async_init(DOMAIN, data=issue)
        await flows.async_configure(form["flow_id"], {})
        await self.rig.settle()

    async def finish(self, count=1):
        """Compile periods, and announce the last as the recorder does."""
        if count > 1:
            await self.periods.finish(count - 1)
        self.freezer.move_to(self.periods.start + PERIOD * 1.2)
        get_instance(self.hass).queue_task(StatisticsTask(self.periods.start, True))
        self.periods.start += PERIOD
        await async_wait_recording_done(self.hass)
        await self.rig.settle()
        await async_wait_recording_done(self.hass)

    async def sums(self, period="5minute"):
        entity_id = self.rig.id("counter_1")
        rows = await get_instance(self.hass).async_add_executor_job(
            statistics.statistics_during_period,
            self.hass,
            self.periods.first,
            None,
            {entity_id},
            period,
            {"energy": "kWh"},
            {"sum"},
        )
        return pytest.approx([row["sum"] for row in rows[entity_id]], abs=1e-6)


@pytest.fixture
def meter(recorder_mock, plant):
    with freeze_time(tick=True, real_asyncio=True) as freezer:
        yield Meter(plant, freezer)


@pytest.mark.parametrize("state_class", ["total", "total_increasing"])
@pytest.mark.parametrize("spare", [250_000, 950, 40])
async def test_jump_does_not_count(meter, state_class, spare):
    await meter.add(state_class)
    await meter.finish()
    await meter.count(1002)
    await meter.replace(spare)
    await meter.count(spare + 3)
    await meter.finish()
    await meter.count(spare + 4)
    await meter.finish()
    assert await meter.sums() == [0, 5, 6]
    assert float(meter.rig.state("counter_1")) == spare + 4


async def test_restart_and_another_display_unit(meter, hass):
    await meter.add()
    await meter.count(1002)
    await meter.finish()
    await meter.replace(250_000)
    er.async_get(hass).async_update_entity_options(
        meter.rig.id("counter_1"), "sensor", {"unit_of_measurement": "MWh"}
    )
    await hass.config_entries.async_unload(meter.rig.entry.entry_id)
    del hass.data[EXCHANGES]
    await meter.plant.start()
    await meter.count(250_003)
    assert meter.rig.state("counter_1") == "250.003"
    await meter.finish(11)
    assert await meter.sums() == [2] + [5] * 11
    assert await meter.sums("hour") == [5]


async def test_two_spares_before_the_first_run_and_then_a_reset(meter):
    await meter.add()
    await meter.count(1002)
    await meter.replace(250_000)
    await meter.count(250_001)
    await meter.replace(700, "NEWER")
    await meter.count(10)
    await meter.finish()
    assert await meter.sums() == [13]


async def test_spare_whose_first_value_comes_later(meter):
    await meter.add()
    await meter.count(1002)
    await meter.replace(float("nan"))
    await meter.finish()
    await meter.finish()
    await meter.count(250_000)
    await meter.count(250_001)
    await meter.finish()
    assert await meter.sums() == [2, 3]


async def test_kill_after_the_correction_does_not_double_it(meter, hass, hass_storage):
    await meter.add()
    await meter.finish()
    await meter.replace(250_000)
    unsettled = deepcopy(hass_storage[STORE])
    await meter.finish()
    await advance(hass, 1)
    assert meter.rig.entities["counter_1"].id not in hass_storage[STORE]["data"]
    hass_storage[STORE] = unsettled
    del hass.data[EXCHANGES]
    await meter.count(250_001)
    await meter.finish()
    assert await meter.sums() == [0, 0, 1]


async def test_polling_survives_changed_internals(meter, monkeypatch, caplog):
    module = f"custom_components.{DOMAIN}.channels.exchange_steps"
    monkeypatch.setitem(sys.modules, module, None)
    await meter.add()
    await meter.replace(250_000)
    await meter.finish()
    await meter.count(250_001)
    assert meter.rig.state("counter_1") == "250001.0"
    assert "may count the step" in caplog.text
