"""Entities for the Modbus frames that a user defines on a JUMO instrument."""

import pytest

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr

from ..plant import advance, issues, reads

# The offset in the frame, the entry, its words and its state.
# fmt: off
ENTRIES = [
    (0, {"data_type": "float_msb"}, [0x4409, 0x8000], "550.0"),
    (2, {"data_type": "float_lsb", "factor": 10}, [0x8000, 0x4409], "55.0"),
    (4, {"data_type": "int8"}, [0x00FE], "-2"),
    (5, {"data_type": "uint8"}, [0x00FE], "254"),
    (6, {"data_type": "int16", "factor": 10, "unit": "°C"}, [0xFF85], "-12.3"),
    (7, {"data_type": "uint16", "factor": 0.1}, [0xFF85], "654130.0"),
    (8, {"data_type": "int32"}, [0xFFFE, 0x0001], "-131071"),
    (10, {"data_type": "uint32"}, [0xFFFE, 0x0001], "4294836225"),
    (12, {"data_type": "int32", "bit": 17}, [0x0002, 0x0000], "on"),
    (12, {"data_type": "none", "bit": 0}, [0x0002, 0x0000], "off"),
    (14, {"data_type": "text_1", "length": 4}, [0x41, 0x42, 0x43, 0], "ABC"),
    (18, {"data_type": "text_2", "length": 5}, [0x4142, 0x4344, 0], "ABCD"),
]
# fmt: on


def entry(address, data_type="int16", name="Entry", **more):
    return {"name": name, "address": address, "data_type": data_type, **more}


def described(base):
    return [
        {"name": f"E{n}", "address": hex(base + at), **more}
        for n, (at, more, *_) in enumerate(ENTRIES)
    ]


def key_of(frame, address, more):
    return f"{frame}_{address:04x}" + (f"_bit_{more['bit']}" if "bit" in more else "")


@pytest.mark.parametrize(
    ("model", "number", "base"),
    [("logoscreen_600", 32, 0x9F80), ("mtron_t_840", 8, 0x8B80)],
)
async def test_writing_frame_becomes_sensors(plant, model, number, base):
    rig = await plant.add(model)
    for offset, _, words, _ in ENTRIES:
        rig.instrument.put(base + offset, words)
    result = await rig.subentry("frame", {"number": number, "entries": described(base)})
    assert result["title"] == f"Writing frame {number}"
    keys = [
        key_of(f"writing_frame_{number}", base + at, more) for at, more, *_ in ENTRIES
    ]
    assert [rig.state(key) for key in keys] == [state for *_, state in ENTRIES]
    assert {rig.entities[key].domain for key in keys} == {"sensor", "binary_sensor"}
    assert rig.attributes(keys[4])["device_class"] == "temperature"
    assert rig.attributes(keys[4])["friendly_name"].endswith(
        f"Writing frame {number} E4"
    )
    rig.instrument.requests.clear()
    await rig.poll()
    assert [read for read in reads(rig.instrument) if read[0] >= 0x8000] == [(base, 14)]


@pytest.mark.parametrize("model", ["logoscreen_600", "mtron_t_840"])
async def test_reading_frame_becomes_controls(plant, model):
    rig = await plant.add(model)
    await rig.subentry(
        "frame", {"direction": "reading", "number": 2, "entries": described(0x8080)}
    )
    for offset, more, words, state in ENTRIES:
        key = key_of("reading_frame_2", 0x8080 + offset, more)
        await rig.set(key, state == "on" if "bit" in more else state)
        assert rig.instrument.get(0x8080 + offset, len(words)) == words
        assert rig.state(key) == state

    rig.instrument.put(0x808C, [0x8002, 0x0100])
    await rig.set("reading_frame_2_808c_bit_0", True)
    assert rig.instrument.get(0x808C, 2) == [0x8002, 0x0101]
    for value in (3276.8, 1.23):
        with pytest.raises(ServiceValidationError):
            await rig.set("reading_frame_2_8086", value)


async def test_longest_text_fills_the_frame(plant):
    rig = await plant.add()
    await rig.subentry(
        "frame",
        {"direction": "reading", "entries": [entry("8000", "text_2", length=254)]},
    )
    await rig.set("reading_frame_1_8000", "x" * 253)
    assert (
        rig.instrument.get_text(0x8000)
        == rig.state("reading_frame_1_8000")
        == "x" * 253
    )


@pytest.mark.parametrize(
    ("error_value", "sent"), [(3e37, 3e37), (-9999, -9999), (0.1, 0.1)]
)
async def test_error_value_is_honoured(plant, error_value, sent):
    rig = await plant.add()
    rig.instrument.put_float(0x9000, sent)
    rig.instrument.put(0x9002, [-9999])
    entries = [entry("36864", "float_lsb", factor=10), entry(" 0X9002 ")]
    await rig.subentry("frame", {"entries": entries, "error_value": error_value})
    assert rig.state("writing_frame_1_9000") == "unknown"
    assert rig.attributes("writing_frame_1_9000")["error"] == "invalid"
    assert rig.state("writing_frame_1_9002") == (
        "unknown" if sent == -9999 else "-9999"
    )


async def test_bad_entry_is_named(plant):
    rig = await plant.add()
    first = entry("0x9000", "float_msb", "First")
    for second, error in (
        (entry("0x8FFF"), "frame_address"),
        (entry("0x907F"), "frame_address"),
        (entry("0x907E", "int32"), "frame_address"),
        (entry("here"), "frame_address"),
        (entry("0x9001"), "frame_overlap"),
        (entry("0x9000", "int32", bit=1), "frame_overlap"),
        (entry("0x9002", bit=16), "frame_bit"),
        (entry("0x9002", bit=1.5), "frame_bit"),
        (entry("0x9002", "float_lsb", bit=1), "frame_bit"),
        (entry("0x9002", "none", bit=1), "frame_lone_bit"),
        (entry("0x9002", "text_1"), "frame_length"),
        (entry("0x9002", factor=0), "frame_factor"),
    ):
        result = await rig.subentry("frame", {"entries": [first, second]})
        assert result["errors"] == {"base": error}
        assert result["description_placeholders"]["entry"] == "Entry"
    for form, error in (
        ({}, "frame_entry_count"),
        ({"entries": [entry(hex(0x9000 + n)) for n in range(25)]}, "frame_entry_count"),
        ({"entries": [entry("0x9000", bit=1)] * 2}, "frame_overlap"),
        ({"entries": [entry("0x9000", name=" ")]}, "frame_name_missing"),
        ({"entries": [first], "error_value": 1e39}, "frame_error_value"),
    ):
        assert (await rig.subentry("frame", form))["errors"] == {"base": error}
    await rig.subentry("frame", {"entries": [first]})
    assert (await rig.subentry("frame", {"entries": [first]}))["errors"] == {
        "base": "already_used"
    }


async def test_changing_and_removing_a_frame(hass, plant):
    rig = await plant.add()
    kept, dropped = (
        entry("0x8000", "float_msb"),
        entry("0x8002", "float_msb", factor=10),
    )
    form = {"direction": "reading", "name": "Setpoints", "entries": [kept, dropped]}
    await rig.subentry("frame", form)
    (frame_id,) = rig.entry.subentries
    entity_id = rig.id("reading_frame_1_8000")

    # With a factor, the error marker would arrive as a number, so the fallback value is
    # sent.
    hass.states.async_set("sensor.source", "unavailable")
    await rig.subentry(
        "feed",
        {
            "source": "sensor.source",
            "input": "reading_frame_1_8002",
            "fallback": "custom",
            "fallback_value": "55",
        },
    )
    await advance(hass, 6)
    assert rig.instrument.get(0x8002, 2) == [0x4409, 0x8000]

    await rig.subentry("frame", form | {"entries": [kept]}, frame_id)
    assert rig.id("reading_frame_1_8000") == entity_id
    assert "reading_frame_1_8002" not in rig.entities
    assert "feed_input_missing" in issues(hass)
    hass.config_entries.async_remove_subentry(rig.entry, frame_id)
    await rig.settle()
    assert not [key for key in rig.entities if "frame" in key]


async def test_link_lost_during_a_bit_write_is_reported(plant):
    rig = await plant.add(proxy=True)
    await rig.subentry(
        "frame", {"direction": "reading", "entries": [entry("0x8000", bit=3)]}
    )
    rig.proxy.faults.append(None)
    rig.proxy.choose_fault = lambda: "gateway_error"
    with pytest.raises(HomeAssistantError, match="Entry: The link failed"):
        await rig.set("reading_frame_1_8000_bit_3", True)
    assert rig.state("reading_frame_1_8000_bit_3") == "unavailable"


async def test_renumbered_frame_leaves_nothing_behind(hass, plant, caplog):
    rig = await plant.add()
    await rig.subentry("frame", {"number": 1, "entries": [entry("0x9000")]})
    (first,) = rig.entry.subentries
    await rig.subentry("frame", {"number": 2, "entries": [entry("0x9080")]}, first)
    caplog.clear()
    await rig.subentry("frame", {"number": 1, "entries": [entry("0x9000")]})

    devices = dr.async_entries_for_config_entry(dr.async_get(hass), rig.entry.entry_id)
    owners = {d.id: d.config_subentry_id for d in devices if d.config_subentry_id}
    assert sorted(owners.values()) == sorted(rig.entry.subentries)
    assert owners[rig.entities["writing_frame_2_9080"].device_id] == first
    assert owners[rig.entities["writing_frame_1_9000"].device_id] != first
    assert rig.state("writing_frame_1_9000") == "650"
    assert not [r for r in caplog.records if r.levelname == "WARNING"]


async def test_further_bit_needs_its_own_integer(hass, plant):
    entries = [entry("0x8000"), entry("0x8001", "none", "Pump", bit=3)]
    form = {
        "direction": "reading",
        "number": 1,
        "error_value": 3e37,
        "entries": entries,
    }
    stored = {
        "subentry_type": "frame",
        "title": "Old",
        "unique_id": "reading_frame_1",
        "data": form,
    }
    rig = await plant.add(subentries=[stored])
    assert (
        rig.state("reading_frame_1_8000"),
        rig.state("reading_frame_1_8001_bit_3"),
    ) == ("0", "unavailable")
    assert issues(hass)["lone_bit"].translation_placeholders["entries"] == "Pump"
    result = await rig.subentry("frame", form, *rig.entry.subentries)
    assert result["errors"] == {"base": "frame_lone_bit"}

    mended = [entry("0x8001", "int32", bit=0), *entries]
    await rig.subentry("frame", form | {"entries": mended}, *rig.entry.subentries)
    await rig.set("reading_frame_1_8001_bit_3", True)
    assert rig.instrument.get(0x8001, 2) == [0, 8]
    assert not issues(hass)
