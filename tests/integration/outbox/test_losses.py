"""A loss is notified like an alarm, and a sound plant stays quiet."""

import pytest

from ..alarms.conftest import FAULT_BIT
from .conftest import HOUR, MINUTE, pass_time
from .servers import CLEAR

LOST = "logoscreen_600: connection lost"
BACK = "logoscreen_600: connection is back."


async def polls(site, answered, seconds=5):
    """Poll once for each truth value, which says whether the link is up."""
    for up in answered:
        site.cut(not up)
        await site.poll()
        await site.wait(seconds)


async def test_loss_is_repeated_and_reminded_of_while_it_lasts(site, staff):
    await site.add(pref_disable_polling=True)
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail, remind_every={"minutes": 20}))
    await polls(site, [False])
    await pass_time(site, 45 * MINUTE)
    mails, pushes = mail.texts(), phone.texts()
    assert len(mails) == 3
    assert len(pushes) >= 5
    assert all("connection lost" in each for each in mails + pushes)
    assert len(phone.screen) == 1
    await polls(site, [True] * 6, 30)
    await pass_time(site, 3 * HOUR, 20 * MINUTE)
    assert mail.texts() == [BACK]
    assert [each.text for each in phone.screen] == [BACK]
    assert [each for each in phone.texts() if each != CLEAR] == [BACK]


async def test_loss_that_was_not_sent_is_sent_late(site, staff):
    await site.add(pref_disable_polling=True)
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    mail.works = False
    await polls(site, [False] * 6 + [True] * 6, MINUTE)
    mail.works = True
    await pass_time(site, 10 * MINUTE)
    (text,) = mail.texts()
    assert text.index("connection lost") < text.index("connection is back")


async def test_link_that_is_up_for_a_moment_each_minute_is_one_loss(site, staff):
    await site.add(pref_disable_polling=True)
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    for _ in range(10):
        await polls(site, [False] * 2, 28)
        await polls(site, [True], 4)
    (text,) = mail.texts()
    assert text.startswith(LOST)
    await polls(site, [True] * 10, 30)
    (text,) = mail.texts()
    assert text.startswith(BACK[:-1])


@pytest.mark.parametrize(("interval", "every"), [(5, 4), (30, 4), (60, 5)])
async def test_single_failed_polls_are_no_loss(site, staff, interval, every):
    await site.add(options={"scan_interval": interval}, pref_disable_polling=True)
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    await polls(site, [n % every != 0 for n in range(1, 49)], interval)
    assert not mail.take()


@pytest.mark.parametrize("what", ["entry", "device"])
async def test_disabled_instrument_is_quiet(site, staff, what):
    rig = await site.add()
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail, remind_every={"minutes": 5}))
    await site.poll({FAULT_BIT: True})
    await rig.disable(what)
    await site.wait(1)
    phone.take(), mail.take()
    await pass_time(site, HOUR, 10 * MINUTE)
    site.cut()
    await site.restart()
    await pass_time(site, HOUR, 10 * MINUTE)
    assert (phone.take(), mail.take()) == ([], [])
    site.cut(off=False)
    await rig.disable(what, False)
    await pass_time(site, 6 * MINUTE)
    assert "not yet acknowledged: Fault" in mail.texts()[-1]
