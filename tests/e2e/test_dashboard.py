"""An operator's tasks on the dashboard: the status, a channel, a limit and a report."""

import csv
from datetime import UTC, datetime, timedelta
import re
import shutil

import aiohttp
from playwright.async_api import expect
import pytest

from tools.instance import DOMAIN, ROOT

from .browser import cut_names, logged_in

pytestmark = pytest.mark.skipif(
    not shutil.which("chromium"), reason="Chromium is not installed"
)

REASON = "<b>Probe</b> swapped"


class Link:
    """The browser's connection to Home Assistant, which a test can cut."""

    def __init__(self):
        self.is_up = True
        self.sockets = []

    async def route(self, socket):
        if self.is_up:
            socket.connect_to_server()
            self.sockets.append(socket)
        else:
            await socket.close()

    async def cut(self):
        self.is_up = False
        await self.sockets.pop().close()


def tile_of(page, name):
    return page.locator("paperless-recorder-channel").filter(has_text=name)


async def press(scope, name):
    await scope.get_by_role("button", name=name, exact=True).click()


async def check_lost_connection(page, link):
    status, tile = page.locator("paperless-recorder-status"), tile_of(page, "Chiller")
    await page.get_by_role("tab", name="Cold store").click()
    await expect(status).to_contain_text("Cold store is in order")
    await expect(tile).to_contain_text("In range")
    await link.cut()
    await expect(status).to_contain_text("No contact with Home Assistant")
    await expect(status).not_to_contain_text("in order")
    await expect(tile).to_contain_text("Not up to date")
    link.is_up = True
    await expect(status).to_contain_text("Cold store is in order")


async def check_range_and_suspension(page):
    status, tile = page.locator("paperless-recorder-status"), tile_of(page, "Zone 1")
    dialog = page.get_by_role("dialog")
    await page.get_by_role("tab", name="Kiln").click()
    await expect(status).to_contain_text("Kiln is in order")
    await tile.click()
    await press(dialog, "Set range…")
    await dialog.get_by_label("Low limit").fill("2000")
    await dialog.get_by_label("High limit").fill("1300")
    await press(dialog, "Save")
    await expect(dialog.get_by_role("alert")).to_contain_text("Zone 1: the low limit")
    await dialog.get_by_label("Low limit").fill("0")
    await press(dialog, "Save")
    await expect(tile).to_contain_text("0 to 1,300 °C")
    await expect(tile).to_contain_text("In range")

    await tile.click()
    await press(dialog, "Suspend alarms…")
    await dialog.get_by_label("Until tomorrow").check()
    await dialog.get_by_label("Reason").fill(REASON)
    await press(dialog, "Suspend")
    await expect(tile).to_contain_text(re.compile(r"Suspended until .*8:00\sAM"))
    await expect(status).to_contain_text(f"Demo: {REASON}")
    await press(status, "Resume alarms")
    await press(dialog, "Resume alarms")
    await expect(status).to_contain_text("Kiln is in order")


async def check_limit(page):
    dialog = page.get_by_role("dialog")
    box = page.get_by_role("spinbutton", name="Limit value 2")
    await page.get_by_role("tab", name="Brewhouse").click()
    for button, kept in (("Cancel", "101"), ("Change", "102.5")):
        await box.fill("102.5")
        await box.press("Enter")
        await expect(dialog).to_contain_text("changes from 101 °C to 102.5 °C")
        await press(dialog, button)
        await expect(dialog).to_be_hidden()
        await expect(box).to_have_value(kept)


async def check_report(page):
    """Make a report on yesterday and two channels, and delete it."""
    card = page.locator("paperless-recorder-reports")
    await page.get_by_role("tab", name="Water works").click()
    await card.get_by_text("Report on a period or batch").click()
    before = datetime.now(UTC).date()
    await press(card, "Yesterday")
    days = {str(day - timedelta(days=1)) for day in (before, datetime.now(UTC).date())}
    await card.get_by_text("Channels: 5 of 5").click()
    await card.get_by_label("All channels").uncheck()
    for name in ("Redox", "Chlorine"):
        await card.get_by_role("checkbox", name=name).check()
    await card.get_by_label("Rows of the CSV").select_option(label="One an hour")
    await card.get_by_label("Title (optional)").fill("Dosing")
    await press(card, "Make report")

    row = card.locator("#found li").filter(has_text="Dosing")
    await expect(row).to_contain_text(re.compile(r"Within range.*PDF \d+ kB"))
    async with page.expect_download() as started:
        await row.get_by_role("button", name="CSV").click()
    file = await (await started.value).path()
    header, *rows = csv.reader(file.read_text("utf-8-sig").splitlines())
    assert set(re.findall(r"Redox|Chlorine|pH|Temp", str(header))) == {
        "Redox",
        "Chlorine",
    }
    (day,) = {each[0][:10] for each in rows}
    assert day in days
    assert len(rows) == 24

    await press(row, "Delete")
    await expect(page.get_by_role("dialog")).to_contain_text("Dosing")
    await press(page.get_by_role("dialog"), "Delete")
    await expect(row).to_have_count(0)


async def check_narrow_tile(page):
    """See that a name stays whole on a small phone, above its tile."""
    tile = tile_of(page, "Temperature")
    await expect(tile.locator("hui-tile-card")).to_contain_text("Temperature")
    await page.set_viewport_size({"width": 300, "height": 640})
    await expect(tile.locator(".name")).to_be_visible()
    await expect(tile.locator("hui-tile-card")).not_to_contain_text("Temperature")
    assert await cut_names(page) == []


async def test_operator_runs_the_plant_from_the_dashboard(demo):
    expect.set_options(timeout=30_000)
    link = Link()
    async with logged_in(demo) as page:
        await page.route_web_socket("**/api/websocket", link.route)
        await page.goto("/paperless-recorder")
        await check_range_and_suspension(page)
        await check_limit(page)
        await check_lost_connection(page, link)
        await check_report(page)
        await check_narrow_tile(page)


async def test_cards_whose_files_were_lost_on_the_way_appear_without_a_reload(demo):
    expect.set_options(timeout=30_000)
    lost = []

    async def lose_first(route):
        name = route.request.url.rpartition("/")[2]
        if name in lost:
            await route.continue_()
        else:
            lost.append(name)
            await route.abort("internetdisconnected")

    async with logged_in(demo) as page:
        # Neither is a card's own file. Several cards share the first.
        await page.route(re.compile(r"/(live-card|axis)\.js$"), lose_first)
        await page.goto("/paperless-recorder")
        await page.get_by_role("tab", name="Cold store").click()
        await expect(tile_of(page, "Chiller")).to_contain_text("In range")
        legend = page.locator("paperless-recorder-trend .legend")
        await expect(legend.get_by_role("button", name="Chiller")).to_be_visible()
    assert sorted(lost) == ["axis.js", "live-card.js"]


async def test_cards_are_served_without_a_login_and_nothing_else_is(demo):
    async def is_served(path):
        async with aiohttp.request("GET", f"{demo}/{DOMAIN}/{path}") as response:
            return response.ok

    assert await is_served("cards/reports.js")
    assert await is_served("cards-any/trend/go_to.js")
    outside = ROOT / "custom_components" / DOMAIN / "dashboard" / "strategy.js"
    for name in ("missing.js", "types.d.ts", outside):
        assert not await is_served(f"cards-any/{name}"), name
