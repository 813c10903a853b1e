"""The diagnostics download, and the simulator that reproduces an instrument from it."""

import json

import pytest
from pytest_homeassistant_custom_component.components.diagnostics import (
    get_diagnostics_for_config_entry,
)

from simulator.report import load_report

from ..plant import SERIALS

SECRET = "Secret lot"


@pytest.mark.parametrize(
    ("model", "quirks", "address", "private_texts"),
    [
        (
            "logoscreen_600",
            {"version": 1},
            0x1008,
            [0x1218, 0x115C, 0xA600, 0xA000, 0x001F, 0x0086],
        ),
        (
            "mtron_t_840",
            {"third_block_starts_with": 28},
            0x223E,
            [0x1229, 0x1449, 0x165C, 0x9000, 0x1000],
        ),
        ("logoscreen_aqua_500", {"jbus": True, "password": 4711}, 0x37, []),
        ("datavu_5", {"password": 4711}, 0x37, [0x80]),
        ("fischer_touch", {"channels": 2, "little_endian": True}, 2, []),
    ],
)
async def test_download_is_redacted_and_can_be_served(
    hass, hass_client, plant, tmp_path, model, quirks, address, private_texts
):
    instrument = plant.instrument(model, **quirks)
    instrument.put_float(address, 77.25)
    instrument.refused.add(address - 1)
    for text in private_texts:
        instrument.put_text(text, SECRET)
    rig = await plant.add(
        model, instrument=instrument, password=4711 if "password" in quirks else None
    )
    await rig.enable()
    if instrument.has_ethernet:
        await rig.call("get_batch", True)
    report = await get_diagnostics_for_config_entry(hass, hass_client, rig.entry)

    assert report["refused"] == [{"address": f"0x{address - 2:04X}", "count": 2}]
    assert report["read_plan"]["fast"]
    assert report["link"]["requests"] > report["link"]["refused"] > 0
    text = json.dumps(report)
    raw = "".join(report["registers"].values()).replace(" ", "").lower()
    for secret in filter(
        None, (SECRET, SERIALS[model], "127.0.0.1", '"password": 4711')
    ):
        assert secret not in text
        assert secret[:6].encode().hex() not in raw
    assert "000a000a00010045" not in raw

    file = tmp_path / "report.json"
    file.write_text(json.dumps({"home_assistant": {}, "data": report}))
    shown = {key: rig.state(key) for key in rig.enabled}
    await hass.config_entries.async_remove(rig.entry.entry_id)
    twin = await plant.add(model, instrument=load_report(file))
    await twin.enable()
    differing = {key for key in shown if twin.state(key) != shown[key]}
    assert "77.25" in shown.values()
    assert all(
        shown[key] == SECRET
        or key.startswith(
            ("bus_", "clock", "alarm", "poll_time", "line_load", "record")
        )
        for key in differing
    )


async def test_entry_that_is_not_loaded(hass, hass_client, plant):
    rig = await plant.add(transport="serial")
    await hass.config_entries.async_unload(rig.entry.entry_id)
    report = await get_diagnostics_for_config_entry(hass, hass_client, rig.entry)
    assert report["data"]["device"] == "**REDACTED**"
    assert "registers" not in report
