"""Alarms, failing recipients, restarts and acknowledgements, mixed by a seed."""

import random

import pytest

from ..alarms.conftest import ALARM_BIT, FAULT_BIT
from .conftest import DAY, HOUR, MINUTE, pass_time
from .servers import CLEAR

# Each comes on once at most, so a message's words tell which alarm it is about.
ALARMS = {
    f"Analog input {n}, alarm {which}": (
        f"analog_input_{n}_alarm_{which}",
        ALARM_BIT + 2 * (n - 1) + which - 1,
    )
    for n in range(1, 7)
    for which in (1, 2)
}
STEPS = (
    *["raise"] * 9,
    *["clear", "acknowledge", "wait"] * 3,
    *["fail or recover"] * 10,
    *["restart", "power cut", "reload", "save"] * 2,
)


def named(messages):
    """Return each alarm's name as often as one of these messages has it."""
    return [name for each in messages for name in ALARMS if name in each.text]


@pytest.mark.parametrize("seed", range(3))
async def test_each_alarm_reaches_each_recipient_that_recovers(site, staff, seed):
    chance, rig = random.Random(seed), await site.add()
    points = [point for point, _ in ALARMS.values()]
    await rig.enable(*points, "alarm", "unacknowledged_alarms", only=True)
    phones = [await staff.phone("Day"), await staff.phone("Night")]
    addresses = await staff.addresses("quality", "boss")
    everyone = phones + addresses
    await site.listen(staff.automation(*everyone))
    unused = chance.sample(sorted(ALARMS), len(ALARMS))
    raised, on, acknowledged = [], [], set()

    for number, step in enumerate(chance.sample(STEPS, len(STEPS))):
        if step == "raise":
            raised.append(name := unused.pop())
            on.append(name)
            await site.poll({ALARMS[name][1]: True})
        elif step == "clear" and on:
            await site.poll({ALARMS[on.pop(chance.randrange(len(on)))][1]: False})
        elif step == "acknowledge" and raised:
            name = chance.choice(raised)
            await rig.call("acknowledge_alarm", point=ALARMS[name][0])
            await rig.settle()
            acknowledged.add(name)
        elif step == "fail or recover":
            chance.choice(everyone).works ^= True
        elif step == "wait":
            await pass_time(site, chance.choice((20 * MINUTE, 2 * HOUR)), 20 * MINUTE)
        elif step in ("restart", "power cut"):
            await site.wait(3)
            await site.restart(kill=step == "power cut")
        elif step == "reload":
            await rig.reload()
        elif step == "save":
            await site.listen(
                staff.automation(*everyone, lost_after={"minutes": 2 + number})
            )
        before = [len(each.messages) for each in everyone]
        await site.wait(chance.choice((0, 20, 3 * MINUTE)))
        for each, count in zip(everyone, before, strict=True):
            assert not set(named(each.messages[count:])) & acknowledged, step
            assert set(named(each.messages)) <= set(raised), step

    for each in everyone:
        each.works = True
    await pass_time(site, 20 * MINUTE, 5 * MINUTE)
    for each in everyone:
        assert set(raised) - acknowledged <= set(named(each.messages)), each.name
        assert all(named([m]) or m.text == CLEAR for m in each.messages)
    for each in addresses:
        assert len(names := named(each.messages)) == len(set(names))


async def test_one_alarm_costs_a_phone_at_most_30_pushes_a_day(site, staff):
    rig = await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    await site.poll({FAULT_BIT: True})
    for trouble in (site.restart, rig.reload) * 3:
        await pass_time(site, DAY // 6, 10 * MINUTE)
        await trouble()
    await rig.call("acknowledge_alarm")
    await site.wait(0)
    assert 20 <= len(phone.messages) <= 30
