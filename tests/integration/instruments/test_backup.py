"""Backing up and restoring a FISCHER TOUCH's parameters."""

import json

import pytest

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..plant import issues, writes


def backup_of(**parameters):
    return {"format_version": 1, "model": "fischer_touch", "parameters": parameters}


async def test_restore_on_a_replacement_with_another_byte_order(plant):
    old = plant.instrument("fischer_touch")
    changes = {
        11183: 1000,
        11185: 2000,
        11024: 1100,
        11027: 1200,
        11030: 1800,
        11033: 2400.5,
        16003: 1500,
        16005: 1400,
    }
    for address, value in changes.items():
        old.put_float(address, value)
    old.put(10028, [1])
    old.put(11023, [0])
    old.put_text(11036, "Tür zu!", "latin-1")
    backup = await (await plant.add("fischer_touch", instrument=old)).call(
        "backup_parameters", True
    )
    backup = json.loads(json.dumps(backup))
    assert (
        backup["format_version"],
        len(backup["parameters"]),
        backup["unreadable"],
    ) == (1, 314, [])
    assert (
        backup["parameters"].items()
        >= {
            "language": "english",
            "channel_1_threshold_high_red": 2400.5,
            "channel_1_use_threshold_low_red": False,
            "channel_1_message_low_red": "Tür zu!",
        }.items()
    )

    new = plant.instrument("fischer_touch", serial="NEW", little_endian=True)
    rig = await plant.add("fischer_touch", instrument=new, serial_number="NEW")
    dry = await rig.call("restore_parameters", True, backup=backup, dry_run=True)
    assert dry["differences"]["channel_1_linear_range_end"] == {
        "instrument": 50,
        "backup": 2000,
    }
    assert len(dry["differences"]) == 11
    assert not writes(new)

    done = await rig.call("restore_parameters", True, backup=backup)
    assert (set(done["written"]), done["dropped"]) == (set(dry["differences"]), {})
    order = [request.address for request in writes(new)]
    assert sorted([*order, 16005]) == sorted([*changes, 10028, 11023, 11036])
    assert order.index(11185) < order.index(11024) < order.index(11183)
    assert (await rig.call("backup_parameters", True))["parameters"] == backup[
        "parameters"
    ]
    assert (rig.state("channel_1_threshold_high_red"), rig.state("stored_writes")) == (
        "2400.5",
        "11",
    )


@pytest.mark.parametrize(
    ("backup", "message"),
    [
        ({"language": "english"}, "not a parameter backup"),
        (backup_of() | {"format_version": 2}, "format version 2"),
        (backup_of() | {"model": "datavu_5"}, "another model"),
        (backup_of(baud_rate="1200", clock_drift=0), "lacks 2 of the parameters"),
        (
            backup_of(language="english", channel_4_offset=11),
            "Offset correction, channel 4: 11.0 is outside",
        ),
        (
            backup_of(channel_1_linear_range_end=10, channel_1_threshold_low_red=16),
            "from -5.0 to 15.0",
        ),
        (backup_of(language="latin"), "not one of german"),
        (backup_of(data_logger="maybe"), "neither on nor off"),
        (backup_of(channel_1_name=True), "not a text"),
        (backup_of(channel_1_damping="1,250"), "Damping, channel 1: .* 1250 or 1.250"),
        (backup_of(channel_1_offset="1,2,3"), "not a finite number"),
        (backup_of(channel_1_offset="nan"), "not a finite number"),
        (backup_of(channel_1_offset="1e999"), "not a finite number"),
        (backup_of(language="german", Language="french"), "language twice"),
        (backup_of(channel_1_name="123456789"), "only 8 fit"),
        (backup_of(channel_1_damping=True), "not a finite number"),
        (backup_of(channel_1_damping=-1), "outside"),
        (backup_of(channel_1_offset=1e39), "outside"),
    ],
)
async def test_bad_backup_writes_nothing(plant, backup, message):
    rig = await plant.add("fischer_touch")
    with pytest.raises(ServiceValidationError, match=message):
        await rig.call("restore_parameters", backup=backup)
    assert not writes(rig.instrument)


async def test_dropped_parameters_are_reported(plant):
    rig = await plant.add("fischer_touch")
    rig.instrument.rejected.add(11185)
    backup = backup_of(
        channel_1_linear_range_end=500, channel_1_threshold_high_red=400, brightness=50
    )
    result = await rig.call("restore_parameters", True, backup=backup)
    assert result["written"] == ["brightness"]
    assert "parameter 288" in result["dropped"]["channel_1_linear_range_end"]
    assert "outside" in result["dropped"]["channel_1_threshold_high_red"]
    with pytest.raises(
        HomeAssistantError, match=r"not restored\. Linear range end, channel 1"
    ):
        await rig.call("restore_parameters", backup=backup)


@pytest.mark.parametrize("rest", [{"language": "french"}, {"channel_1_offset": 1}])
async def test_link_lost_midway_says_what_was_written(plant, rest):
    rig = await plant.add("fischer_touch", proxy=True)
    display = rig.instrument

    def dies_after_first_read_back():
        after = [
            r
            for r in display.requests
            if writes(display) and r.time > writes(display)[0].time
        ]
        return "gateway_error" if len(after) > 1 else None

    rig.proxy.choose_fault = dies_after_first_read_back
    with pytest.raises(HomeAssistantError, match=r"Written before that: Brightness\."):
        await rig.call("restore_parameters", backup=backup_of(brightness="50", **rest))
    with pytest.raises(HomeAssistantError, match="Nothing answers"):
        await rig.call("backup_parameters", True)


async def test_restore_respects_read_only_and_the_budget(hass, plant):
    rig = await plant.add("fischer_touch", options={"write_budget": 1})
    await rig.call("restore_parameters", backup=backup_of(language="french"))
    backup = backup_of(brightness="50", language="english")
    with pytest.raises(HomeAssistantError, match="Language: The budget"):
        await rig.call("restore_parameters", backup=backup)
    assert "budget_spent" in issues(hass)

    await rig.options(
        {"next_step_id": "general"},
        {"read_only": True, "write_budget": 5, "timeout": 1},
    )
    assert (await rig.call("restore_parameters", True, backup=backup, dry_run=True))[
        "differences"
    ]
    with pytest.raises(ServiceValidationError, match="read-only"):
        await rig.call("restore_parameters", backup=backup)
    assert len(writes(rig.instrument)) == 1


async def test_backup_names_what_it_could_not_read(plant):
    rig = await plant.add("fischer_touch")
    rig.instrument.refused.add(11196)
    assert (await rig.call("backup_parameters", True))["unreadable"] == [
        "channel_1_k_factor"
    ]


async def test_settings_are_read_again_after_a_restore(plant):
    rig = await plant.add("fischer_touch")
    await rig.call(
        "restore_parameters", backup=backup_of(channel_1_threshold_high_red=20)
    )
    rig.instrument.put_float(16003, 12.5)
    await rig.poll()
    await rig.settle()
    assert rig.state("switch_output_1_on_point") == "12.5"


@pytest.mark.parametrize(
    ("backup", "message"),
    [
        (backup_of(channel_1_name="x" * 4_000_000), "100000 characters"),
        (backup_of(**{"k" * 1_000_000: 1}), "100000 characters"),
        (backup_of(language=[[0] * 1000] * 1000), "100000 characters"),
        (backup_of(**{f"key_{n}": 0 for n in range(50_000)}), "100000 characters"),
        (backup_of(**{"k" * 90_000: 1}), "lacks 1 of"),
        (backup_of(language="x" * 90_000), "not one of"),
        (backup_of(channel_1_name="x" * 90_000), "only 8 fit"),
        (backup_of(channel_1_offset=10**400), "not a finite number"),
        (backup_of() | {"model": "x" * 90_000}, "another model"),
    ],
    ids=range(9),
)
async def test_huge_backup_is_rejected_with_a_short_message(plant, backup, message):
    rig = await plant.add("fischer_touch")
    rig.instrument.requests.clear()
    with pytest.raises(ServiceValidationError, match=message) as error:
        await rig.call("restore_parameters", backup=backup)
    assert len(str(error.value)) < 300
    assert not rig.instrument.requests


async def test_restore_accepts_hand_typed_values(plant):
    typed = {
        "data_logger": ("On", True),
        "event_log": (1, True),
        "channel_1_active": (" FALSE ", False),
        "language": ("English", "english"),
        "channel_1_characteristic": ("Square root", "square_root"),
        "brightness": (50.0, "50"),
        "channel_1_name": (4711, "4711"),
        "channel_2_name": (None, ""),
        "channel_3_name": ("Ku\N{COMBINING DIAERESIS}hler", "Kühler"),
        "channel_1_offset": ("12.5", 12.5),
        "channel_2_offset": ("-12,5", -12.5),
        "channel_3_offset": ("1e1", 10),
        "channel_4_offset": ("0,125", 0.125),
        "channel_1_k_factor": ("1.250,5", 1250.5),
        "channel_2_k_factor": ("1,250.5", 1250.5),
        "channel_1_buzzer_low_delay": ("1 250 000", 1_250_000),
    }
    rig = await plant.add("fischer_touch")
    backup = backup_of(**{key.title(): value for key, (value, _) in typed.items()})
    await rig.call("restore_parameters", backup=backup | {"format_version": "1"})
    held = (await rig.call("backup_parameters", True))["parameters"]
    assert {key: held[key] for key in typed} == {k: v for k, (_, v) in typed.items()}


def scaled(plant, start, end, **quirks):
    """Return a FISCHER with this range on channel 1, and thresholds within it."""
    display = plant.instrument("fischer_touch", **quirks)
    display.put_float(11183, start)
    display.put_float(11185, end)
    for share, address in enumerate((11024, 11027, 16005, 16003, 11030, 11033), 2):
        display.put_float(address, start + (end - start) * share / 10)
    for address in (11163, 11165, 11170, 11172):
        display.put_float(address, start)
    return display


async def backup_from(plant, display):
    rig = await plant.add("fischer_touch", instrument=display)
    backup = await rig.call("backup_parameters", True)
    await plant.hass.config_entries.async_remove(rig.entry.entry_id)
    return backup


@pytest.mark.parametrize("ends", [(0, 10), (1000, 2000), (-30, -20), (20, 0)])
async def test_whole_configuration_checked(plant, ends):
    backup = await backup_from(plant, scaled(plant, *ends))
    strict = plant.instrument("fischer_touch", "whole_configuration_checked")
    rig = await plant.add("fischer_touch", instrument=strict)
    await rig.call("restore_parameters", backup=backup)
    assert await rig.call("backup_parameters", True) == backup


async def test_switch_output_changes_by_one_request(plant):
    rig = await plant.add("fischer_touch")
    backup = backup_of(
        switch_output_1_assignment="channel_3",
        switch_output_1_on_point=120,
        switch_output_1_off_point=110,
    )
    await rig.call("restore_parameters", backup=backup)
    assert [request.pdu.hex(" ", -2) for request in writes(rig.instrument)] == [
        "103e 8000 070e 0003 0000 0000 42f0 0000 42dc 0000"
    ]


@pytest.mark.parametrize("made_by", ["this release", "1.0.0"])
async def test_own_backup_with_out_of_range_values_is_accepted(plant, made_by):
    old = plant.instrument("fischer_touch", "utf_8_texts")
    old.put_float(11170, 400)
    old.put_float(12033, 400)
    old.put_text(11000, "Szűrő")
    old.put(16000, [4])
    old.put_float(16003, 5)
    old.put(10028, [1])
    backup = await backup_from(plant, old)
    assert backup["out_of_range"] == [
        "channel_1_buzzer_high_on",
        "channel_2_threshold_high_red",
        "switch_output_1_off_point",
    ]
    if made_by == "1.0.0":
        del backup["out_of_range"]
    new = plant.instrument("fischer_touch", channels=3)
    rig = await plant.add("fischer_touch", instrument=new)
    result = await rig.call("restore_parameters", True, backup=backup)
    assert result["written"] == ["language"]
    for key, reason in {
        "channel_1_buzzer_high_on": "outside",
        "channel_2_threshold_high_red": "outside",
        "channel_1_name": "U+0171",
        "channel_4_name": "does not have it",
        "switch_output_1_assignment": "lacks the channel",
        "switch_output_1_on_point": "Left as it is",
    }.items():
        assert reason in result["dropped"][key]
