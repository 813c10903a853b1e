"""A user finds the cold store's excursion in the demo's month, and reports on it."""

import csv
import re
import shutil

from playwright.async_api import expect
import pytest

from tools.demo_record import NOTE
from tools.instance import OWNER

from .browser import logged_in

pytestmark = pytest.mark.skipif(
    not shutil.which("chromium"), reason="Chromium is not installed"
)

# The story warms the chiller, which runs at 4 ± 0.9 °C, by 7.4 K.
LOWEST_PEAK, HIGHEST_PEAK = 10.5, 12.3


async def settle(card):
    """Wait until the card has drawn what it was last asked for."""
    await card.evaluate("() => new Promise(requestAnimationFrame)")
    await expect(card.locator("#surface")).to_have_attribute("aria-busy", "false")


async def highest(channel):
    """Return the highest value that a channel's legend reads out."""
    return float(re.search(r"(-?[\d.]+) °C$", await channel.inner_text())[1])


async def above_alarm_mark(card):
    """Return the point of the plot that lies above the oldest alarm's mark."""
    # In one step, because each refresh of the card replaces the marks.
    return await card.locator("#axis").evaluate(
        """axis => {
            const mark = axis.querySelector(".alarm").getBoundingClientRect();
            return [mark.left + mark.width / 2, mark.top - 60];
        }"""
    )


async def find_peak(page, card):
    """Zoom from the month into the chiller's spike, and return its height."""
    chiller = card.locator(".legend").get_by_role("button", name="Chiller")
    await card.get_by_role("button", name="Hour").click()
    await settle(card)
    assert await highest(chiller) < 5
    await card.get_by_role("button", name="Month").click()
    await settle(card)
    peak = await highest(chiller)
    assert LOWEST_PEAK < peak < HIGHEST_PEAK

    await card.locator(".chart").scroll_into_view_if_needed()
    for _ in range(3):
        await page.mouse.dblclick(*await above_alarm_mark(card))
        await settle(card)
    await page.mouse.move(*await above_alarm_mark(card))
    await expect(card.locator(".remarks")).to_contain_text("Chiller is too high")
    await expect(card.locator(".remarks")).to_contain_text("Chiller Range 2 … 8 °C")
    assert 8 < await highest(chiller) <= peak
    await page.keyboard.press("Escape")
    assert await highest(chiller) == peak
    return peak


async def report_rows(page, card):
    """Make the view's report, and return the rows of its CSV."""
    await card.get_by_role("button", name="Report on this view").click()
    await expect(card.locator("#made")).to_contain_text("Outside the range")
    files = {}
    for kind in ("PDF", "CSV"):
        async with page.expect_download() as started:
            await card.get_by_role("button", name=kind).click()
        files[kind] = (await (await started.value).path()).read_bytes()
    assert files["PDF"].startswith(b"%PDF")
    return list(csv.DictReader(files["CSV"].decode("utf-8-sig").splitlines()))


async def test_excursion_is_found_read_and_reported(demo):
    expect.set_options(timeout=30_000)
    async with logged_in(demo) as page:
        await page.goto("/paperless-recorder")
        await page.get_by_role("tab", name="Cold store").click()
        card = page.locator("paperless-recorder-trend")
        peak = await find_peak(page, card)

        alarm = card.get_by_role("listitem").filter(has_text="Chiller is too high")
        await expect(alarm).to_contain_text(f"Acknowledged by {OWNER}")
        await expect(alarm).to_contain_text(NOTE)
        await alarm.click()
        await card.locator(".legend").get_by_role("button", name="Freezer").click()
        await settle(card)

        rows = await report_rows(page, card)
    assert {row["channel"] for row in rows} == {"Chiller", "Loading dock"}
    chiller = [float(row["value"]) for row in rows if row["channel"] == "Chiller"]
    assert max(chiller) == peak
    # The alarm's view spans about three hours, with a poll each minute.
    assert 30 < len(chiller) < 6 * 60
