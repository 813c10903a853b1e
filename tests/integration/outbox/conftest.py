from contextlib import AsyncExitStack
import logging
import socket

import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from homeassistant.config_entries import ConfigSubentryData
from homeassistant.setup import async_setup_component

from ..alarms.conftest import site  # noqa: F401
from ..alarms.test_blueprint import blueprint
from .servers import MailServer, Recipient, Relay

MINUTE, HOUR, DAY = 60, 3600, 86400


class Staff:
    """The phones and e-mail addresses of a site, in the real integrations."""

    def __init__(self, hass, relay, mail_server, user):
        self.hass, self.relay, self.mail_server = hass, relay, mail_server
        self._user = user

    async def phone(self, name="Shift phone", user=None):
        assert await async_setup_component(self.hass, "mobile_app", {})
        return await self.relay.register(self.hass, name, user or self._user)

    async def addresses(self, *names):
        """Set up one SMTP account with these recipients."""
        people = {f"{name}@example.com": Recipient(self.hass, name) for name in names}
        self.mail_server.addresses |= people
        entry = MockConfigEntry(
            domain="smtp",
            title="Mail",
            data={
                "server": "127.0.0.1",
                "port": self.mail_server.port,
                "sender": "plant@example.com",
                "encryption": "none",
                "verify_ssl": False,
            },
            subentries_data=[
                ConfigSubentryData(
                    data={}, subentry_type="recipient", title=each.name, unique_id=to
                )
                for to, each in people.items()
            ],
        )
        entry.add_to_hass(self.hass)
        for to, each in people.items():
            each.entry, each.unique_id = entry, f"{entry.entry_id}_{to}"
        assert await self.hass.config_entries.async_setup(entry.entry_id)
        await self.hass.async_block_till_done()
        return list(people.values())

    async def address(self, name="quality"):
        return (await self.addresses(name))[0]

    def automation(self, *recipients, alias="Alarms", **inputs):
        """Return an automation from the blueprint, for these phones and addresses."""
        phones = [each for each in recipients if each.entry.domain == "mobile_app"]
        return {"id": alias, "alias": alias} | blueprint(
            self.hass,
            phones=[each.device_id for each in phones],
            recipients=[each.entity_id for each in recipients if each not in phones],
            **inputs,
        )


@pytest.fixture
async def servers(socket_enabled):
    async with AsyncExitStack() as stack:
        yield (
            await stack.enter_async_context(Relay()),
            await stack.enter_async_context(MailServer()),
        )


@pytest.fixture
async def staff(servers, hass, plant, hass_admin_user, monkeypatch):
    assert await async_setup_component(hass, "persistent_notification", {})
    # The SMTP clients would ask a name server for this machine's name.
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "localhost")
    # These log a traceback for a missing camera library and an unreachable server.
    for name in ("camera.img_util", "notify"):
        logger = logging.getLogger(f"homeassistant.components.{name}")
        monkeypatch.setattr(logger, "disabled", True)
    monkeypatch.setattr(logging.getLogger("mail.log"), "disabled", True)
    yield Staff(hass, *servers, hass_admin_user)
    for entry in hass.config_entries.async_entries("smtp"):
        await hass.config_entries.async_unload(entry.entry_id)


async def pass_time(site, seconds, step=MINUTE):  # noqa: F811
    """Let this time go by in steps, so that each timer can set the next."""
    for _ in range(seconds // step):
        await site.wait(step)
