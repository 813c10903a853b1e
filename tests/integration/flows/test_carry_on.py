"""Adding a deleted instrument again, when it has no serial number."""

# Fixtures come from the tests of their own subjects.
# ruff: noqa: F811

import pytest

from custom_components.paperless_recorder.lifecycle import deleted_entries
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..lifecycle.test_replacement import fix, swap
from ..plant import DOMAIN
from ..record.conftest import ADDRESS, bench  # noqa: F401
from ..search.test_search import few_addresses, search, submit  # noqa: F401
from .test_config_flow import defaults, flow
from .test_discovery import MAC, discover  # noqa: F401
from .test_keep_days import add_by_hand, delete, make_unreadable, rig_of

STORE = f"{DOMAIN}.deleted_entries"


def identities(rig):
    return {
        entity.unique_id: (entity.entity_id, entity.device_id)
        for entity in rig.entities.values()
    }


async def add_again(rig, **answer):
    offer = await add_by_hand(rig)
    assert (offer["step_id"], defaults(offer)) == ("carry_on", {"carry_on": True})
    return rig_of(await flow(rig.hass, answer, result=offer), rig)


async def add_unnumbered(plant, value=1, **settings):
    """Add a LOGOSCREEN 600 whose serial number is all zeros."""
    instrument = plant.instrument("logoscreen_600", serial="0" * 19)
    instrument.put_float(ADDRESS, value)
    return await plant.add(
        transport="rtu_over_tcp", instrument=instrument, serial_number=None, **settings
    )


@pytest.mark.parametrize(
    ("model", "transport"), [("mtron_t_840", "tcp"), ("datavu_5", "serial")]
)
async def test_device_and_entities_go_on_each_time(
    hass, hass_storage, plant, model, transport
):
    rig = await plant.add(model, transport, options={"keep_days": 1095})
    renamed = next(e for e in rig.entities.values() if e.domain == "sensor")
    er.async_get(hass).async_update_entity(renamed.entity_id, new_entity_id="sensor.x")
    before = identities(rig)
    for _ in range(2):
        await delete(rig)
        assert len(hass_storage[STORE]["data"]) == 1
        rig = await add_again(rig)
        assert identities(rig) == before
        assert rig.entry.options == {"keep_days": 1095}
        assert hass_storage[STORE]["data"] == []


@pytest.mark.parametrize(("carry_on", "values"), [(True, [1, 2]), (False, [1])])
async def test_record_goes_on_if_wanted(plant, bench, carry_on, values):
    old = await add_unnumbered(plant)
    before, device = identities(old), old.device
    await delete(old)
    old.instrument.put_float(ADDRESS, 2)
    new = await add_again(old, carry_on=carry_on)
    assert await bench.values(old.entry.entry_id) == values
    assert identities(new).keys().isdisjoint(before) is not carry_on
    assert dr.async_get(plant.hass).async_get(device.id) or not carry_on


async def test_latest_of_two_is_offered(plant):
    first = await plant.add("datavu_5")
    await delete(first)
    second = await add_again(first, carry_on=False)
    before = identities(second)
    await delete(second)
    assert identities(await add_again(second)) == before


@pytest.mark.parametrize("other", ["model", "address", "port"])
async def test_another_instrument_gets_no_offer(hass, plant, other):
    rig = await plant.add("datavu_5")
    await delete(rig)
    wiring, unit = rig.wiring, 2 if other == "address" else 1
    if other == "port":
        wiring = await plant.wire({})
    model = "mtron_t_840" if other == "model" else "datavu_5"
    wiring.server.units[unit] = plant.instrument(model)
    result = await flow(hass, {}, wiring.form | {"unit_id": unit})
    assert result["type"] == "create_entry"


@pytest.mark.parametrize("moved", [False, True])
async def test_two_open_offers_give_one_entry(hass, plant, moved):
    rig = await plant.add("datavu_5")
    await delete(rig)
    late = await add_by_hand(rig)
    new = await add_again(rig)
    if moved:
        rig.server.units[2] = rig.instrument
        form = rig.wiring.form | {"unit_id": 2}
        before = identities(new)
        await flow(hass, {}, form, source="reconfigure", entry=new.entry)
        assert (new.entry.data["unit_id"], identities(new)) == (2, before)
    assert (await flow(hass, {}, result=late))["reason"] == "already_configured"


async def test_search_asks_for_each_find(hass, plant, few_addresses):
    units = {unit: plant.instrument("datavu_5") for unit in (1, 2, 3)}
    wiring = await plant.wire(units, "rtu_over_tcp")
    old = {unit: await plant.connect("datavu_5", wiring, unit) for unit in units}
    for rig in old.values():
        await delete(rig)
    result = await search(hass, "rtu_over_tcp", wiring.form)
    result = await submit(hass, await submit(hass, result, {"go_on": True}), {})
    for unit in units:
        assert result["description_placeholders"]["address"] == str(unit)
        result = await submit(hass, result, {"carry_on": unit != 2})
    assert {
        entry.data["unit_id"]: entry.data.get("instrument_id")
        for entry in hass.config_entries.async_entries(DOMAIN)
    } == {1: old[1].entry.entry_id, 2: None, 3: old[3].entry.entry_id}


@pytest.mark.parametrize("moved", [False, True])
async def test_discovery_offers_the_deleted_entry_too(hass, plant, discover, moved):
    rig = await plant.add("mtron_t_840", mac=MAC if moved else None)
    before = identities(rig)
    await delete(rig)
    wiring = await plant.wire({255: rig.instrument}) if moved else rig.wiring
    result = await flow(hass, {}, {}, result=await discover(wiring.server.port))
    assert identities(rig_of(result, rig)) == before


@pytest.mark.parametrize(("days", "offered"), [(9, True), (11, False)])
async def test_offer_ends_with_the_record(hass_storage, plant, bench, days, offered):
    rig = await plant.add("datavu_5", options={"keep_days": 10}, password=42)
    await delete(rig)
    assert "password" not in str(hass_storage[STORE])
    await bench.minute()
    await bench.minute(days=days)
    assert ((await add_by_hand(rig))["type"] == "form") is offered
    assert len(hass_storage[STORE]["data"]) == offered


async def test_unreadable_record_is_still_offered(hass, plant, monkeypatch):
    rig = await plant.add("datavu_5")
    await delete(rig)
    make_unreadable(hass, monkeypatch)
    assert (await add_again(rig)).entry.options == {}


async def test_replacement_takes_the_carried_on_record(hass, hass_client, plant, bench):
    old = await add_unnumbered(plant)
    await delete(old)
    rig = await add_again(old)
    entities = set(identities(rig).values())
    spare = plant.instrument("logoscreen_600", serial="NEW")
    spare.put_float(ADDRESS, 2)
    await swap(rig, spare)
    await fix(hass, hass_client)
    assert set(identities(rig).values()) == entities
    assert "instrument_id" not in rig.entry.data
    assert await bench.values("NEW") == [1, 2]


async def test_only_the_latest_are_remembered(hass_storage, plant, monkeypatch):
    monkeypatch.setattr(deleted_entries, "MAX_DELETED_ENTRIES", 2)
    rigs = [await plant.add("datavu_5") for _ in range(3)]
    for rig in rigs:
        await delete(rig)
    assert [each["instrument_id"] for each in hass_storage[STORE]["data"]] == [
        rig.entry.entry_id for rig in rigs[1:]
    ]


@pytest.mark.parametrize(
    "stored", [{"version": 9, "data": []}, {"version": 1, "data": [{"title": 5}]}]
)
async def test_broken_list_stops_no_set_up(hass, hass_storage, plant, stored):
    hass_storage[STORE] = stored
    wiring = await plant.wire({1: plant.instrument("datavu_5")})
    result = await flow(hass, {}, wiring.form | {"unit_id": 1})
    assert result["type"] == "create_entry"
