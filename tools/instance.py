"""Run a real Home Assistant on loopback, and drive it through its public API."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
import json
from pathlib import Path
import socket
import sys
from typing import Any, Literal

import aiohttp

ROOT = Path(__file__).parent.parent
DOMAIN = "paperless_recorder"
LOOPBACK = "127.0.0.1"
OWNER = "Demo"
USERNAME = PASSWORD = "demo"
# With this code Home Assistant asks whoever started it to start it again.
RESTART_EXIT_CODE = 100

# Without `default_config`, which scans the network.
CONFIGURATION = """
homeassistant:
  name: Plant
  time_zone: UTC
  unit_system: metric
  country: DE
  currency: EUR
  media_dirs:
    local: {media}
frontend:
history:
logbook:
recorder:
  commit_interval: 1
"""


class InstanceError(Exception):
    """Home Assistant did not do what was asked."""


def claim_port(port: int) -> int:
    """Return a free port: this one, or any for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise InstanceError(
                f"Port {port} is already in use. Stop what listens there, or choose"
                " another with --port."
            ) from error
        return int(probe.getsockname()[1])


def prepare(folder: Path, port: int, configuration: str, *, link: bool) -> None:
    """Lay out a configuration that is past onboarding and stays on loopback."""
    (folder / ".storage").mkdir(parents=True, exist_ok=True)
    # In a container, the media folder would be the machine's /media.
    (media := folder.absolute() / "media").mkdir()
    (folder / "configuration.yaml").write_text(
        CONFIGURATION.format(media=json.dumps(str(media))) + configuration
    )
    http = {"server_host": [LOOPBACK], "server_port": port}
    # A disabled entry keeps the marketplace from fetching its catalog.
    marketplace = {
        "entry_id": "marketplace",
        "domain": "marketplace",
        "title": "Marketplace",
        "data": {},
        "source": "system",
        "version": 1,
        "disabled_by": "user",
    }
    for key, version, data in (
        ("http", 1, http),
        ("core.config_entries", 1, {"entries": [marketplace]}),
        ("onboarding", 4, {"done": ["core_config", "analytics", "integration"]}),
    ):
        stored = {"version": version, "minor_version": 1, "key": key, "data": data}
        (folder / ".storage" / key).write_text(json.dumps(stored))
    if link:
        (folder / "custom_components").mkdir()
        source = ROOT / "custom_components" / DOMAIN
        (folder / "custom_components" / DOMAIN).symlink_to(source)


async def eventually[T](
    check: Callable[[], Awaitable[T | None]], what: str, seconds: float = 60
) -> T:
    """Return the first result that is true."""
    for _ in range(int(seconds / 0.2)):
        if result := await check():
            return result
        await asyncio.sleep(0.2)
    raise InstanceError(f"Gave up waiting for {what}")


class Instance:
    """A running Home Assistant, as its owner sees it."""

    process: asyncio.subprocess.Process

    def __init__(
        self,
        session: aiohttp.ClientSession,
        folder: Path,
        port: int,
        token: str = "",
        python: str = sys.executable,
    ) -> None:
        """Address the instance on this port."""
        self.url = f"http://{LOOPBACK}:{port}"
        self.log = folder / "console.log"
        self._session = session
        self._folder = folder
        self._python = python
        self.token = token

    async def start_process(self) -> None:
        """Start Home Assistant, without waiting for it to listen."""
        hass = ROOT / "tools" / "hass.py"
        with self.log.open("a") as log:
            self.process = await asyncio.create_subprocess_exec(
                *(self._python, "-P", hass, "--skip-pip", "-c", self._folder),
                cwd=self._folder,
                stdout=log,
                stderr=log,
            )

    async def wait_until_stopped(self) -> None:
        """Wait for Home Assistant to stop for good, and carry out its restarts."""
        while (code := await self.process.wait()) == RESTART_EXIT_CODE:
            await self.start_process()
        if code:
            raise InstanceError(f"Home Assistant exited with code {code}")

    async def request(self, path: str, body: object = None) -> Any:
        """Get from the REST API, or post a body to it."""
        async with self._session.request(
            "GET" if body is None else "POST",
            f"{self.url}/api/{path}",
            json=body,
            headers={"Authorization": f"Bearer {self.token}"} if self.token else None,
        ) as response:
            if not response.ok:
                raise InstanceError(
                    f"{path}: {response.status} {await response.text()}"
                )
            return await response.json()

    async def download(self, path: str) -> bytes:
        """Return a file that needs a login, such as a report."""
        headers = {"Authorization": f"Bearer {self.token}"}
        async with self._session.get(self.url + path, headers=headers) as response:
            if not response.ok:
                raise InstanceError(f"{path}: {response.status}")
            return await response.read()

    async def command(self, kind: str, **fields: object) -> Any:
        """Send one command over the WebSocket API."""
        url = f"{self.url}/api/websocket"
        async with self._session.ws_connect(url, max_msg_size=0) as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self.token})
            await socket.receive_json()
            await socket.send_json({"id": 1, "type": kind, **fields})
            reply = await socket.receive_json()
        if not reply["success"]:
            raise InstanceError(f"{kind}: {reply['error']}")
        return reply["result"]

    async def shut_down(self, action: Literal["restart", "stop"]) -> None:
        """Ask Home Assistant to restart or stop. It may hang up before it replies."""
        with suppress(aiohttp.WSMessageTypeError):
            await self.command("call_service", domain="homeassistant", service=action)

    async def sign_up(self) -> None:
        """Create the owner, and log in."""
        client = {"client_id": f"{self.url}/"}
        user = {"name": OWNER, "username": USERNAME, "password": PASSWORD}
        code = await self.request(
            "onboarding/users", {**client, **user, "language": "en"}
        )
        grant = {
            "grant_type": "authorization_code",
            "code": code["auth_code"],
            **client,
        }
        async with self._session.post(f"{self.url}/auth/token", data=grant) as response:
            self.token = (await response.json())["access_token"]

    async def flow(self, kind: str, handler: object, *forms: dict[str, Any]) -> Any:
        """Fill in the forms of a flow, which must end by creating something."""
        path = f"config/config_entries/{kind}"
        result = await self.request(path, {"handler": handler})
        for form in forms:
            result = await self.request(f"{path}/{result['flow_id']}", form)
        if result["type"] != "create_entry":
            raise InstanceError(f"The flow ended with {result.get('errors') or result}")
        return result

    async def add_instrument(self, transport: str, *forms: dict[str, Any]) -> str:
        """Add an instrument as a user does, and return its entry's ID."""
        result = await self.flow("flow", DOMAIN, {"transport": transport}, *forms)
        entry_id: str = result["result"]["entry_id"]
        await self.wait_until_loaded(entry_id)
        return entry_id

    async def wait_until_loaded(self, entry_id: str) -> None:
        """Wait for an entry's set-up or reload."""

        async def loaded() -> bool:
            entry = await self.command("config_entries/get_single", entry_id=entry_id)
            return bool(entry["config_entry"]["state"] == "loaded")

        await eventually(loaded, "the instrument to load")

    async def state(self, entity_id: str) -> str:
        """Return an entity's state."""
        return str((await self.request(f"states/{entity_id}"))["state"])


@asynccontextmanager
async def running(
    folder: Path, port: int, python: str = sys.executable, token: str = ""
) -> AsyncIterator[Instance]:
    """Start Home Assistant in a prepared folder, and stop it afterwards.

    To start it there again, pass the token of its first run.
    """
    async with aiohttp.ClientSession() as session:
        instance = Instance(session, folder, port, token, python)
        instance.log.write_text("")
        await instance.start_process()

        async def answers() -> bool:
            if instance.process.returncode is not None:
                raise InstanceError("Home Assistant exited")
            try:
                return bool(await instance.request("config" if token else "onboarding"))
            except aiohttp.ClientError, InstanceError:
                return False

        async def started() -> bool:
            return bool((await instance.request("config"))["state"] == "RUNNING")

        try:
            await eventually(answers, "Home Assistant to listen", 180)
            if not token:
                await instance.sign_up()
            await eventually(started, "Home Assistant to start", 180)
            yield instance
        except InstanceError as error:
            log_end = instance.log.read_text()[-4000:]
            raise InstanceError(
                f"{error}\n\nHome Assistant's log:\n{log_end}"
            ) from None
        finally:
            process = instance.process
            if process.returncode is None:
                process.terminate()
            try:
                await asyncio.wait_for(process.wait(), 30)
            except TimeoutError:
                process.kill()
                await process.wait()
