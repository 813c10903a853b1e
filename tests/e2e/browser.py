"""A user at Debian's Chromium."""

from contextlib import asynccontextmanager
import re
import shutil

from playwright.async_api import async_playwright

from tools.instance import DOMAIN, PASSWORD, USERNAME

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
OURS = re.compile(rf"/{DOMAIN}/(strategy\.js|cards)|paperless-recorder-\w+")
# A refused command is rejected with a plain object, which has no stack to tell by.
LOG_REFUSALS = f"""
addEventListener("unhandledrejection", ({{ reason }}) => {{
  if (reason?.translation_domain === "{DOMAIN}")
    console.error("paperless-recorder-card left this unhandled:", reason.message);
}});
"""


async def watch_errors(context):
    """Return a list that gets each error that our scripts throw or log."""
    errors = []

    def thrown(event):
        text = f"{event.error.message}\n{event.error.stack}"
        if OURS.search(text):
            errors.append(text)

    def logged(message):
        # The early loader polls for its script, and a card logs its own failure.
        if message.type != "error" or "Failed to load resource" in message.text:
            return
        if OURS.search(text := f"{message.text}\n{message.location['url']}"):
            errors.append(text)

    context.on("weberror", thrown)
    context.on("console", logged)
    await context.add_init_script(LOG_REFUSALS)
    return errors


@asynccontextmanager
async def logged_in(url, locale="en-US"):
    """Yield a page, and fail at the end if one of our scripts had an error."""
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
        errors = await watch_errors(context)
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
            # Such an error is often the cause of the test's own failure.
            assert not errors, "\n\n".join(errors)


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
