"""A user at Debian's Chromium."""

from contextlib import asynccontextmanager
import re
import shutil

from playwright.async_api import async_playwright

from tools.instance import PASSWORD, USERNAME

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@asynccontextmanager
async def logged_in(url, locale="en-US"):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET
        )
        context = await browser.new_context(
            base_url=url,
            locale=locale,
            viewport={"width": 1400, "height": 1000},
            service_workers="block",
        )
        page = await context.new_page()
        await page.goto("/config")
        await page.locator("input[name=username]").fill(USERNAME)
        await page.locator("input[name=password]").fill(PASSWORD)
        await page.keyboard.press("Enter")
        await page.locator("ha-sidebar").wait_for()
        try:
            yield page
        finally:
            await browser.close()


async def pick(page, opener, search):
    await opener.click()
    await page.locator("ha-picker-combo-box input").last.fill(search)
    await (
        page.locator("ha-picker-combo-box ha-combo-box-item")
        .filter(has_text=search)
        .first.click()
    )


async def close_dialog(page, button):
    """Click, and wait for the step back in the history, which undoes a navigation."""
    await page.get_by_role("button", name=button).click()
    await page.wait_for_function("!history.state?.dialog")


async def finish(page):
    await page.get_by_role("button", name="Submit").click()
    await close_dialog(page, re.compile("finish", re.IGNORECASE))


async def cut_names(page):
    """Return the texts in the dashboard's tiles and rows that do not fit."""
    return await page.locator(":is(hui-tile-card, hui-entities-card) *").evaluate_all(
        """all => all
            .filter(e => e.clientWidth && e.scrollWidth > e.clientWidth)
            .filter(e => getComputedStyle(e).textOverflow == "ellipsis")
            .map(e => e.textContent.trim())
            .filter(Boolean)"""
    )


async def add_dashboard(page, shoot):
    await page.goto("/config/lovelace/dashboards")
    await page.get_by_role("button", name="Add dashboard").click()
    card = page.locator("dashboard-card").filter(has_text="Paperless Recorder")
    await card.scroll_into_view_if_needed()
    await shoot("add_dashboard")
    await card.click()
    await close_dialog(page, "Create")
    await page.locator("#sidebar-panel-paperless-recorder").click()


async def to_german_phone(page, home):
    await page.set_viewport_size({"width": 390, "height": 844})
    german = {"language": "de", "number_format": "language", "time_format": "language"}
    await home.command("frontend/set_user_data", key="language", value=german)
    await page.reload()
