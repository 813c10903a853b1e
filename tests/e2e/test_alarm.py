"""From the integration's folder alone to an acknowledged alarm, by clicks."""

import shutil

from playwright.async_api import expect
import pytest

from tools.instance import DOMAIN, ROOT, claim_port, prepare, running

from .browser import add_dashboard, finish, logged_in, to_german_phone

NOTE = "<b>Door</b> shut, **goods** moved"


def install(folder, port):
    """Lay out what a new Home Assistant has, and what the Marketplace delivers."""
    prepare(folder, port, "automation: !include automations.yaml\n", link=False)
    (folder / "automations.yaml").write_text("[]")
    shutil.copytree(
        ROOT / "custom_components" / DOMAIN, folder / "custom_components" / DOMAIN
    )


async def give_range(page, shoot):
    dialog = page.locator("dialog-data-entry-flow")
    rows = dialog.locator("ha-form-expandable")

    async def configure():
        await page.goto(f"/config/integrations/integration/{DOMAIN}")
        await page.get_by_role("button", name="Configure").click()

    await configure()  # A new instrument opens on the names of its channels.
    await rows.first.locator("input[name=name]").fill("Mash tun")
    await finish(page)
    await configure()
    await dialog.get_by_role("listitem").filter(has_text="Ranges").click()
    row = rows.filter(has_text="Mash tun")
    await row.get_by_role("spinbutton", name="High limit").fill("70")
    await shoot("ranges")
    await finish(page)


async def make_automation(page, shoot):
    await page.goto("/config/blueprint/dashboard")
    await page.get_by_text("Notify on a recorder alarm").click()
    await expect(page.get_by_text("Remind every").first).to_be_visible()
    await shoot("blueprint")
    await page.get_by_role("button", name="Save").click()
    await page.wait_for_url(lambda url: "/edit/" in url and not url.endswith("/new"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_from_a_range_to_an_acknowledgement(tmp_path, recorder):
    expect.set_options(timeout=30_000)
    install(tmp_path, port := claim_port(0))
    async with running(tmp_path, port) as home:
        await home.add_instrument("tcp", {"host": "127.0.0.1", "port": recorder.port})
        async with logged_in(home.url) as page:

            async def shoot(name):
                path = tmp_path / f"{name}.png"
                await page.screenshot(path=path, animations="disabled")

            await give_range(page, shoot)
            await make_automation(page, shoot)
            await add_dashboard(page, shoot)
            recorder.put_float(0x1006, 78.5)
            await page.locator("#sidebar-notifications").click()
            message = page.locator("persistent-notification-item")
            words = "Mash tun is too high: 78.5, limit 70, since"
            await expect(message).to_contain_text(words)
            await shoot("message")

            await to_german_phone(page, home)
            card = page.locator("paperless-recorder-alarms")
            await expect(card).to_contain_text("Noch nicht quittiert")
            await card.get_by_role("textbox").fill(NOTE)
            await shoot("phone")
            await card.get_by_role("button", name="Quittieren").click()
            await expect(card).to_be_hidden()

        entity = await home.command(
            "config/entity_registry/get",
            entity_id="sensor.logoscreen_600_analog_input_1",
        )
        reply = await home.request(
            f"services/{DOMAIN}/get_alarms?return_response",
            {"device_id": entity["device_id"]},
        )
    (alarm,) = reply["service_response"]["alarms"]
    assert (alarm["acknowledged_by"], alarm["note"]) == ("Demo", NOTE)
