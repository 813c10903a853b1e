"""Five simulated instruments, and what a user sees of them in Home Assistant."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from simulator.profiles import PROFILES
from simulator.server import Server
from tools.instance import DOMAIN, LOOPBACK, eventually

LOGOSCREEN, MTRON, AQUA = "logoscreen_600", "mtron_t_840", "logoscreen_aqua_500"
DATAVU, FISCHER = "datavu_5", "fischer_touch"
AQUA_PASSWORD = 42
TITLE_LINES = 2  # The File integration begins a file with them.


@asynccontextmanager
async def serving():
    """Serve each model on a port of its own, and yield the servers by model."""
    async with AsyncExitStack() as stack:
        servers = {}
        for model in (LOGOSCREEN, MTRON, AQUA, DATAVU, FISCHER):
            quirks = {"password": AQUA_PASSWORD} if model == AQUA else {}
            rtu = model not in (LOGOSCREEN, MTRON)
            server = Server({1 if rtu else 255: PROFILES[model](**quirks)}, rtu=rtu)
            servers[model] = await stack.enter_async_context(server)
        yield servers


@dataclass
class Snapshot:
    """What Home Assistant shows of the plant at one moment."""

    entries: dict
    entities: dict
    states: dict
    alarms: dict
    """By model, the answer of `get_alarms`. Empty for a release without it."""
    repairs: list


class Plant:
    """The instruments and their entries. Entities go by model and key."""

    def __init__(self, servers, folder):
        self.folder = folder
        self.home = None
        self.entries = {}
        self._servers = servers

    def __getitem__(self, model):
        (instrument,) = self._servers[model].units.values()
        return instrument

    async def add_instruments(self):
        for model, server in self._servers.items():
            forms = [{"host": LOOPBACK, "port": server.port}]
            if model == AQUA:
                forms.append({"password": str(AQUA_PASSWORD)})
            transport = "tcp" if model in (LOGOSCREEN, MTRON) else "rtu_over_tcp"
            self.entries[model] = await self.home.add_instrument(transport, *forms)

    async def wait_until_loaded(self):
        for entry_id in self.entries.values():
            await self.home.wait_until_loaded(entry_id)

    async def configure(self, model, page, *forms):
        """Fill in a page of an entry's options."""
        flows = "config/config_entries/options/flow"
        first = await self.home.request(flows, {"handler": self.entries[model]})
        if first["type"] == "form":  # A new instrument opens on its channels' names.
            await self.home.request(f"{flows}/{first['flow_id']}", {})
            await self.wait_until_loaded()
        await self.home.flow(
            "options/flow", self.entries[model], {"next_step_id": page}, *forms
        )
        await self.wait_until_loaded()

    async def _registered(self):
        return [
            each
            for each in await self.home.command("config/entity_registry/list")
            if each["platform"] == DOMAIN
        ]

    async def _entity(self, model, key):
        (entity,) = (
            each
            for each in await self._registered()
            if each["config_entry_id"] == self.entries[model]
            and each["unique_id"].partition("_")[2] == key
        )
        return entity

    async def entity_id(self, model, key):
        return (await self._entity(model, key))["entity_id"]

    async def device_id(self, model):
        return (await self._entity(model, "alarm"))["device_id"]

    async def wait_for_state(self, model, key, state):
        entity_id = await self.entity_id(model, key)

        async def has_state():
            return await self.home.state(entity_id) == state

        await eventually(has_state, f"{entity_id} to be {state}")

    async def act(self, action, **fields):
        """Call any action, such as `switch.turn_on`."""
        await self.home.request(f"services/{action.replace('.', '/')}", fields)

    async def ask(self, model, action, **fields):
        """Call one of the integration's actions, and return its response."""
        answer = await self.home.request(
            f"services/{DOMAIN}/{action}?return_response",
            {"device_id": await self.device_id(model), **fields},
        )
        return answer["service_response"]

    async def snapshot(self, *, with_alarms=True):
        entities = {each["entity_id"]: each for each in await self._registered()}
        repairs = await self.home.command("repairs/list_issues")
        stored = await self.home.command("config_entries/get", domain=DOMAIN)
        return Snapshot(
            entries={each["entry_id"]: each for each in stored},
            entities=entities,
            states={e["entity_id"]: e for e in await self.home.request("states")},
            alarms={
                model: (await self.ask(model, "get_alarms"))["alarms"]
                for model in (self.entries if with_alarms else ())
            },
            repairs=[
                each
                for each in repairs["issues"]
                if each["domain"] in (DOMAIN, "automation", "script")
            ],
        )


class Recipient:
    """A notify entity of the File integration, which writes a line for each message."""

    def __init__(self, path, entity_id):
        self.entity_id = entity_id
        self._path = path
        self._lines_read = TITLE_LINES

    @classmethod
    async def add(cls, plant, name):
        path, home = plant.folder / "media" / f"{name}.txt", plant.home
        forms = {"next_step_id": "notify"}, {"file_path": str(path)}
        entry_id = (await home.flow("flow", "file", *forms))["result"]["entry_id"]
        await home.wait_until_loaded(entry_id)
        (entity_id,) = (
            each["entity_id"]
            for each in await home.command("config/entity_registry/list")
            if each["config_entry_id"] == entry_id
        )
        return cls(path, entity_id)

    def action(self, message):
        """Return a blueprint's input `notify` that sends a message here."""
        target = {"entity_id": self.entity_id}
        data = {"message": message}
        return [{"action": "notify.send_message", "target": target, "data": data}]

    def take(self):
        """Return the messages that have come since the last call."""
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        new = lines[self._lines_read :]
        self._lines_read += len(new)
        return new

    async def wait_and_take(self, then_seconds=0):
        """Wait for a message, and then for any that follow it."""

        async def first():
            return self.take()

        messages = await eventually(first, "a message")
        await asyncio.sleep(then_seconds)
        return messages + self.take()
