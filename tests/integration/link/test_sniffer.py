"""Robustness to changes in the Modbus libraries. Also runs on the newest pymodbus."""

import logging

from modbus_connection.pymodbus import PymodbusUnit
import pytest

from custom_components.paperless_recorder.link import connection

from ..flows.test_config_flow import flow
from ..plant import TRANSPORTS


def warnings(caplog):
    return [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_request_after_a_lost_reply_goes_out_at_once(plant, transport):
    rig = await plant.add("datavu_5", transport, proxy=True)
    rig.proxy.faults.extend(["lost", "lost"])
    await rig.poll()
    assert rig.state("channel_1") != "unavailable"


async def test_unexpected_error_is_logged_once_without_the_password(
    hass, plant, monkeypatch, caplog
):
    async def broken(self, address, value):
        raise KeyError(f"cannot write {value}")

    monkeypatch.setattr(PymodbusUnit, "write_register", broken)
    wiring = await plant.wire({1: plant.instrument("datavu_5", password=4711)})
    result = await flow(hass, {}, wiring.form | {"unit_id": 1})
    for _ in range(2):
        result = await flow(hass, {"password": "4711"}, result=result)
        assert result["errors"] == {"base": "unexpected"}
    (logged,) = [text for text in warnings(caplog) if "KeyError" in text]
    assert "4711" not in logged.replace(str(wiring.server.port), "")


async def test_unexpected_error_is_not_blamed_on_the_wiring(plant, monkeypatch, caplog):
    rig = await plant.add()
    with monkeypatch.context() as patch:
        patch.delattr(PymodbusUnit, "_client")
        for _ in range(3):
            await rig.poll()
    assert rig.state("analog_input_1") == "unavailable"
    assert sum("AttributeError" in text for text in warnings(caplog)) == 1
    assert "termination" not in caplog.text
    await rig.poll()
    assert rig.state("analog_input_1") == "65.0"


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_polling_survives_a_renamed_hook(plant, transport, monkeypatch, caplog):
    monkeypatch.setattr(connection, "WRAPPER_HOOKS", ["_renamed"])
    rig = await plant.add(transport=transport)
    await rig.reload()
    assert rig.state("analog_input_1") == "65.0"
    assert sum("_renamed" in text for text in warnings(caplog)) == 1


async def test_polling_survives_without_the_connection_info(plant, monkeypatch, caplog):
    name = "async_get_connection_info"
    monkeypatch.delattr(f"homeassistant.components.modbus.connection.{name}")
    rig = await plant.add(shared=True)
    await rig.poll()
    assert rig.state("analog_input_1") == "65.0"
    assert sum(name in text for text in warnings(caplog)) == 1
