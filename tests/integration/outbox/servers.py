"""A push relay and a mail server on loopback, and the recipients behind them."""

import asyncio
from dataclasses import dataclass, field
from email import message_from_bytes, policy
import json
import time

from aiohttp import web
from aiosmtpd.smtp import SMTP

from homeassistant.components import webhook
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util.aiohttp import MockRequest

CLEAR = "clear_notification"


@dataclass
class Message:
    title: str | None
    text: str
    data: dict = field(default_factory=dict)
    attachments: dict = field(default_factory=dict)
    at: float = field(default_factory=lambda: time.monotonic())  # noqa: PLW0108


class Recipient:
    """What a server knows of one phone or address."""

    def __init__(self, hass, name):
        self.hass, self.name = hass, name
        self.works, self.messages, self.refusals = True, [], []
        self.entry = self.unique_id = None
        self.answers = asyncio.Event()
        self.answers.set()
        self.offers = self._taken = 0

    @property
    def entity_id(self):
        return er.async_get(self.hass).async_get_entity_id(
            "notify", self.entry.domain, self.unique_id
        )

    async def offer(self, message):
        """Return whether the message is accepted."""
        self.offers += 1
        await self.answers.wait()
        (self.messages if self.works else self.refusals).append(message)
        return self.works

    def take(self):
        """Return the messages since the last call."""
        new, self._taken = self.messages[self._taken :], len(self.messages)
        return new

    def texts(self):
        return [each.text for each in self.take()]


class Phone(Recipient):
    @property
    def device_id(self):
        registry = dr.async_get(self.hass)
        (device,) = dr.async_entries_for_config_entry(registry, self.entry.entry_id)
        return device.id

    @property
    def screen(self):
        """The notifications that are left, after the app has applied their tags."""
        shown = {}
        for each in self.messages:
            tag = each.data.get("tag", id(each))
            shown.pop(tag, None)
            if each.text != CLEAR:
                shown[tag] = each
        return list(shown.values())

    async def press(self, message, note=None):
        """Press a notification's button, through the app's own webhook."""
        button = message.data["actions"][note is not None]
        data = {"action": button["action"]} | ({"reply_text": note} if note else {})
        event = {"event_type": "mobile_app_notification_action", "event_data": data}
        body = json.dumps({"type": "fire_event", "data": event}).encode()
        await webhook.async_handle_webhook(
            self.hass, self.entry.data["webhook_id"], MockRequest(body, "app", "POST")
        )
        await self.hass.async_block_till_done(wait_background_tasks=True)


class Relay:
    """Takes the place of the companion apps' push service."""

    def __init__(self):
        self.phones = {}

    async def __aenter__(self):
        app = web.Application()
        app.router.add_post("/push", self._push)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}/push"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    async def _push(self, request):
        push = await request.json()
        message = Message(push.get("title"), push["message"], push.get("data", {}))
        accepted = await self.phones[push["push_token"]].offer(message)
        # A connection that is kept would time out whenever the clock is put forward.
        response = web.json_response({}, status=201 if accepted else 503)
        response.force_close()
        return response

    async def register(self, hass, name, user):
        """Register a companion app under this device name."""
        phone = Phone(hass, name)
        phone.unique_id = token = f"phone-{len(self.phones)}"
        self.phones[token] = phone
        result = await hass.config_entries.flow.async_init(
            "mobile_app",
            context={"source": "registration"},
            data={
                "app_data": {"push_token": token, "push_url": self.url},
                "app_id": "io.robbie.HomeAssistant",
                "app_name": "Home Assistant",
                "app_version": "2026.10",
                "device_id": token,
                "device_name": name,
                "manufacturer": "Apple",
                "model": "iPhone",
                "os_name": "iOS",
                "os_version": "26",
                "supports_encryption": False,
                "user_id": user.id,
                "webhook_id": f"webhook-{token}",
            },
        )
        phone.entry = result["result"]
        await hass.async_block_till_done()
        return phone


class MailServer:
    """An SMTP server that can be out of reach, or refuse one address."""

    def __init__(self):
        self.addresses, self.reachable = {}, True

    async def __aenter__(self):
        self._server = await asyncio.get_running_loop().create_server(
            lambda: (
                SMTP(self, hostname="localhost", timeout=1e9)
                if self.reachable
                else _HangUp()
            ),
            "127.0.0.1",
            0,
        )
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self._server.abort_clients()
        await self._server.wait_closed()

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        mail = message_from_bytes(envelope.content, policy=policy.default)
        message = Message(
            mail["Subject"],
            mail.get_body().get_content().strip(),
            attachments={
                each.get_filename(): each.get_content()
                for each in mail.iter_attachments()
            },
        )
        (address,) = envelope.rcpt_tos
        accepted = await self.addresses[address].offer(message)
        return "250 OK" if accepted else "452 Mailbox full"


class _HangUp(asyncio.Protocol):
    def connection_made(self, transport):
        transport.close()
