"""DHCP discovery, with injected data."""

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
from homeassistant.loader import async_get_dhcp

from ..plant import DOMAIN, writes
from .test_config_flow import Stranger, flow, free_port

MAC = "00:0c:d8:0a:30:31"


@pytest.fixture
def discover(hass, monkeypatch):
    async def run(port, host="127.0.0.1"):
        # Port 502 needs root.
        monkeypatch.setattr(
            "custom_components.paperless_recorder.config_flow.DEFAULT_PORT", port
        )
        info = DhcpServiceInfo(host, "recorder", MAC.replace(":", ""))
        result = await hass.config_entries.flow.async_init(
            DOMAIN, context={"source": "dhcp"}, data=info
        )
        await hass.async_block_till_done(wait_background_tasks=True)
        return result

    return run


async def test_matcher_is_jumos_prefix(hass, plant):
    assert {"domain": DOMAIN, "macaddress": "000CD8*"} in await async_get_dhcp(hass)


@pytest.mark.parametrize("model", ["logoscreen_600", "mtron_t_840"])
async def test_new_recorder_is_offered_once(hass, plant, discover, model):
    server = (await plant.wire({255: plant.instrument(model)})).server
    offer = await discover(server.port)
    assert offer["step_id"] == "discovery_confirm"
    assert (await discover(server.port))["reason"] == "already_in_progress"

    entry = (await flow(hass, {}, result=offer))["result"]
    assert entry.state is ConfigEntryState.LOADED
    assert (entry.data["model"], entry.data["mac"]) == (model, MAC)
    assert (await discover(server.port))["reason"] == "already_configured"
    assert server.connections == 1


async def test_other_jumo_product_is_not_offered(plant, discover):
    device = Stranger(5, [(0, 0x40), (0x1000, 0x1400)])
    server = (await plant.wire({255: device})).server
    assert (await discover(server.port))["reason"] == "not_supported"
    assert not writes(device)
    assert (await discover(free_port()))["reason"] == "not_supported"


async def test_link_lost_while_identifying_offers_nothing(plant, discover):
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")}, proxy=True)
    wiring.proxy.faults.append(None)
    wiring.proxy.choose_fault = lambda: "gateway_error"
    assert (await discover(wiring.proxy.port))["reason"] == "not_supported"


@pytest.mark.parametrize(
    ("serial", "host"), [("0184652201016230001", "127.0.0.1"), ("other", "127.0.0.2")]
)
async def test_known_recorder_is_followed_if_it_is_the_same(
    hass, plant, discover, serial, host, other_hosts
):
    wiring = await plant.wire({255: plant.instrument("logoscreen_600", serial=serial)})
    entry = plant.entry("logoscreen_600", wiring, 255, host="127.0.0.2", mac=MAC)
    assert (await discover(free_port()))["reason"] == "already_configured"
    assert entry.data["host"] == host
    assert (entry.state is ConfigEntryState.LOADED) == (host == "127.0.0.1")


@pytest.mark.parametrize(
    ("transport", "host"), [("tcp", "localhost"), ("rtu_over_tcp", "127.0.0.1")]
)
async def test_host_name_and_gateway_are_kept(plant, discover, transport, host):
    rig = await plant.add(transport=transport, host=host, mac=MAC)
    assert (await discover(rig.server.port))["reason"] == "already_configured"
    assert (rig.entry.data["host"], rig.server.connections) == (host, 1)


async def test_mtron_added_by_hand_learns_its_mac(plant, discover):
    rig = await plant.add("mtron_t_840")
    assert (await discover(rig.server.port))["reason"] == "already_configured"
    assert ("mac", MAC) in rig.device.connections


async def test_offer_lapses_when_the_recorder_is_added_otherwise(hass, plant, discover):
    wiring = await plant.wire({255: plant.instrument("mtron_t_840")})
    offer = await discover(wiring.server.port)
    await plant.connect("mtron_t_840", wiring, 255)
    assert (await flow(hass, {}, result=offer))["reason"] == "already_configured"


async def test_ignored_recorder_is_not_offered_but_can_be_added(hass, plant, discover):
    wiring = await plant.wire({255: plant.instrument("logoscreen_600")})
    await discover(wiring.server.port)
    ignored = {"unique_id": "0184652201016230001", "title": "Recorder"}
    await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "ignore"}, data=ignored
    )
    assert hass.config_entries.async_entries(DOMAIN)[0].supported_subentry_types == {}
    assert (await discover(wiring.server.port))["reason"] == "already_configured"
    assert (await flow(hass, {}, wiring.form))["type"] == "create_entry"


async def test_working_address_is_kept(hass, plant, discover, other_hosts):
    rig = await plant.add(mac=MAC, proxy=True)
    other_hosts["127.0.0.2"] = rig.server.port
    assert (await discover(0, "127.0.0.2"))["reason"] == "already_configured"
    assert (rig.entry.data["host"], rig.server.connections) == ("127.0.0.1", 1)

    rig.proxy.choose_fault = lambda: "lost"
    await discover(0, "127.0.0.2")
    assert rig.entry.data["host"] == "127.0.0.2"
