from contextlib import AsyncExitStack
from dataclasses import replace
import gc
import logging

import pytest

# Imported before the plug-in can put a package of its own under this name.
import custom_components.paperless_recorder  # noqa: F401
from custom_components.paperless_recorder.instruments.bus import retries
from custom_components.paperless_recorder.link.settings import Settings
from homeassistant.components.recorder import Recorder
from homeassistant.core import Event
from homeassistant.setup import async_setup_component
from homeassistant.util import package

from .clock import skipping_waits
from .past import Past
from .plant import DOMAIN, Plant

WARNING_SIGNS = ("deprecated", "blocking call", "Detected that custom integration")
BOOKKEEPING_EVENTS = (
    "component_loaded",
    "device_registry_updated",
    "entity_registry_updated",
    "service_registered",
)


def pytest_configure():
    """Collect garbage less often: nearly all that a set-up makes outlives the test."""
    gc.set_threshold(50_000)


@pytest.fixture
def enable_event_loop_debug():
    """Leave asyncio's debug mode off, which makes a thousand entities slow."""


@pytest.fixture
def hass_config_dir(hass_tmp_config_dir):
    """Give each test a record of its own."""
    return hass_tmp_config_dir


@pytest.fixture
def recorder_config():
    """Spare the recorder the events that only accompany a set-up."""
    return {"exclude": {"event_types": list(BOOKKEEPING_EVENTS)}}


@pytest.fixture(autouse=True, scope="session")
def one_commit_for_a_burst():
    """Let the recorder commit waiting events together, as it does outside tests.

    The plug-in has it commit each one. All is still committed before any task runs,
    and whenever the queue is empty.
    """
    process = Recorder._process_one_task_or_event_or_recover  # noqa: SLF001
    commit = Recorder._commit_event_session_or_retry  # noqa: SLF001

    def process_in_bursts(recorder, item):
        is_event = isinstance(item, Event)
        recorder.in_burst = is_event and recorder.backlog > 0
        if not is_event:
            commit(recorder)
        process(recorder, item)

    def commit_after_the_burst(recorder):
        if not recorder.in_burst:
            commit(recorder)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Recorder, "in_burst", False, raising=False)
        patch.setattr(Recorder, process.__name__, process_in_bursts)
        patch.setattr(Recorder, commit.__name__, commit_after_the_burst)
        yield


@pytest.fixture(autouse=True)
def no_installs(monkeypatch):
    """Keep every test from running the real installer."""
    monkeypatch.setattr(
        package, "install_package", lambda name, **_: pytest.fail(f"Installs {name}")
    )


@pytest.fixture
async def plant(hass, enable_custom_integrations, socket_enabled, tmp_path, caplog):
    caplog.set_level(logging.INFO)  # The plug-in's DEBUG logs every telegram.
    logging.getLogger("homeassistant.helpers.entity_registry").setLevel(logging.WARNING)
    logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)
    hass.config.media_dirs = {"local": str(tmp_path / "reports")}
    await async_setup_component(hass, "homeassistant", {})
    async with AsyncExitStack() as stack:
        yield Plant(hass, stack, tmp_path)
        if "automation" in hass.config.components:
            await hass.services.async_call(
                "automation", "turn_off", {"entity_id": "all"}, blocking=True
            )
        await hass.async_block_till_done()
        for entry in hass.config_entries.async_entries(DOMAIN):
            await hass.config_entries.async_unload(entry.entry_id)
        await hass.async_block_till_done()
    for record in (*caplog.get_records("call"), *caplog.get_records("teardown")):
        if record.levelno >= logging.WARNING:
            assert not any(sign in record.getMessage() for sign in WARNING_SIGNS)
            assert not (
                record.exc_info and record.name.startswith(("homeassistant", "custom"))
            )


@pytest.fixture
async def fast_clock():
    """Skip every wait of a test whose peers all run in its event loop."""
    with skipping_waits():
        yield


@pytest.fixture
def short_time_outs(monkeypatch, fast_clock):
    """Make silence cheap, in the flows too, on a clock that load does not move."""
    wire = Settings.wire
    monkeypatch.setattr(
        Settings, "wire", lambda *args: replace(wire(*args), timeout=0.25)
    )


@pytest.fixture
def other_hosts(hass, monkeypatch):
    """Map hosts to ports of 127.0.0.1. Any other host refuses, without being asked."""
    ports, connect = {}, hass.loop.create_connection

    async def route(factory, host=None, port=None, **options):
        if host in (None, "127.0.0.1"):
            return await connect(factory, host, port, **options)
        if host not in ports:
            raise ConnectionRefusedError
        return await connect(factory, "127.0.0.1", ports[host], **options)

    monkeypatch.setattr(hass.loop, "create_connection", route)
    return ports


@pytest.fixture
def short_waits(monkeypatch):
    """Make a lasting exception cheap."""
    monkeypatch.setattr(
        retries, "RETRY_WAIT_SECONDS", (0.01,) * len(retries.RETRY_WAIT_SECONDS)
    )


@pytest.fixture
async def past(recorder_mock, hass, plant, tmp_path):
    await hass.config.async_update(time_zone="Europe/Berlin", country="DE")
    return Past(await plant.add())
