"""Live alarms, the report and a plain model agree, whatever happens."""

import random
import time

import pytest

from custom_components.paperless_recorder.reports.pdf import library
from homeassistant.util import dt as dt_util

from .conftest import INPUT, VALUE
from .test_suspensions import SCHEDULE

STEP = 50
VALUES = [-5, 1.9, 2, 2.1, 5, 5, 7.9, 8, 8.1, 8.5, 12, 12]


class Model:
    """Takes one step after the other, by the rules in docs/alarms.md."""

    def __init__(self):
        self.alarms, self.suspended_steps = [], 0
        self.side = self.outside_for = self.inside_for = None
        self.raised = False

    def step(self, value, limits, suspended):
        """Take a value that lasts for one step, or None for a gap."""
        self.suspended_steps += suspended
        low, high, delay = limits
        near = 0.05 * (high - low)
        if suspended or (value is not None and low + near <= value <= high - near):
            self.side = None
        elif value is None:
            self.inside_for = 0
        elif low <= value <= high:
            self.inside_for = (self.inside_for or 0) + STEP
            self.side = None if self.inside_for >= 120 else self.side
        else:
            side, self.inside_for = "low" if value < low else "high", 0
            if self.side is None:
                self.outside_for = 0
            self.raised &= side == self.side
            self.side = side
            if not self.raised and self.outside_for + STEP > delay:
                self.raised = True
                self.alarms.append(side)
        if self.side:
            self.outside_for += STEP


@pytest.mark.parametrize("seed", range(4))
async def test_live_alarms_the_report_and_a_model_agree(site, hass, monkeypatch, seed):
    chance, model = random.Random(seed), Model()
    instrument = site.plant.instrument("logoscreen_600")
    instrument.put_float(VALUE, value := 5)
    rig = await site.plant.add(
        instrument=instrument, proxy=True, options={"scan_interval": 86400}
    )
    site.rig, start = rig, dt_util.utcnow()
    monkeypatch.setattr(library, "is_installed", lambda: False)
    limits, declared, in_use, silent = None, False, True, False
    for _ in range(150):
        # One thing changes at a time, so nothing lasts for less than a step.
        choice = chance.randrange(30) if limits else 0
        if choice < 2:
            limits = 2, chance.choice([8, 9]), chance.choice([0, 75, 175])
            await rig.call(
                "set_range",
                channel=rig.id(INPUT),
                active_while=SCHEDULE,
                **dict(zip(("low", "high", "delay"), limits, strict=True)),
            )
        elif choice < 3 + 4 * declared:
            if declared := not declared:
                await rig.call("suspend_alarms", duration={"days": 1})
            else:
                await rig.call("resume_alarms")
        elif choice < 8 + 4 * (not in_use):
            in_use = choice != 7
            hass.states.async_set(SCHEDULE, "on" if in_use else "off")
        elif choice > 14:
            silent, value = choice > 27, chance.choice(VALUES)
            site.cut(silent)
            await site.poll({VALUE: value})
        await site.wait(0)
        model.step(None if silent else value, limits, declared or not in_use)
        await site.wait(STEP - (time.time() - start.timestamp()) % STEP)

    made = await rig.call("create_report", True, start=start, channels=[rig.id(INPUT)])
    (figures,) = made["channels"].values()
    reported = [each["side"] for each in figures["excursions"] if each["over_delay"]]
    live = [each["side"] for each in await site.alarms()]
    assert live == reported == model.alarms
    assert len(live) > 3
    suspended = pytest.approx(model.suspended_steps * STEP, abs=20)
    assert figures["seconds_suspended"] == suspended
