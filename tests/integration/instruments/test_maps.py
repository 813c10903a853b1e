"""Each register is given a distinct value, which must show at the right entity.

The addresses here are copied from the manuals.
"""

import re
import struct

import pytest

from ..plant import reads, writes

OWN_ENTITIES = {
    "alarm",
    "connection",
    "failed_requests",
    "line_load",
    "pause",
    "poll_time",
    "record_size",
    "report",
    "clock_drift",
    "stored_writes",
    "sync_clock",
    "unacknowledged_alarms",
}


def series(pattern, address, count, step=1, first=1):
    return {pattern.format(first + i): address + step * i for i in range(count)}


def bits(pattern, address, first_bit, count):
    return {pattern.format(i + 1): (address, first_bit + i) for i in range(count)}


def pairs(pattern, address, count, each=2, step=1):
    return {
        pattern.format(n + 1, m + 1): address + step * (each * n + m)
        for n in range(count)
        for m in range(each)
    }


async def check_map(
    rig, *, floats=None, longs=None, words=None, texts=None, flags, fixed, unchecked=()
):
    """Fill the registers, and compare every entity of the instrument."""
    instrument, expected = rig.instrument, dict(fixed)
    for key, address in (floats or {}).items():
        instrument.put_float(address, address + 0.25)
        expected[key] = str(address + 0.25)
    for key, address in (longs or {}).items():
        instrument.put(address, [1, address])
        expected[key] = str((65536 + address) * (5.0 if "cycle" in key else 1))
    for key, address in (words or {}).items():
        instrument.put(address, [address % 251])
        expected[key] = str(address % 251)
    for key, address in (texts or {}).items():
        instrument.put_text(address, f"{address:X}")
        expected[key] = f"{address:X}"
    assert set(rig.entities) - OWN_ENTITIES == {*expected, *flags, *unchecked}

    await rig.enable()
    instrument.requests.clear()
    # Each signal shows its own number in binary, one digit in each round.
    for digit in range(len(flags).bit_length()):
        for number, (key, place) in enumerate(flags.items(), 1):
            address, bit = place if isinstance(place, tuple) else (place, 0)
            on = number >> digit & 1
            instrument.registers[address] = (
                instrument.registers[address] & ~(1 << bit) | on << bit
            )
            expected[key] = "on" if on else "off"
        await rig.update("alarm")
        found = {key: rig.state(key) for key in expected}
        assert found == expected
    assert not [request for request in instrument.requests if request.exception]
    assert not writes(instrument)


def logoscreen_600_flags(version):
    return {
        **pairs("analog_input_{}_alarm_{}", 0x106F, 6),
        **pairs("counter_{}_alarm_{}", 0x107B, 6),
        **series("math_{}_status", 0x1087, 6),
        **pairs("math_{}_alarm_{}", 0x108D, 6),
        **series("logic_{}", 0x1099, 6),
        **series("logic_{}_alarm", 0x109F, 6),
        **pairs("external_analog_input_{}_alarm_{}", 0x10A5, 24),
        **series("digital_input_{}", 0x10D5, 12),
        **series("digital_io_{}", 0x10E1, 12),
        "relay": 0x10ED,
        **series("digital_input_{}_alarm", 0x10EE, 12),
        **series("digital_io_{}_alarm", 0x10FA, 12),
        **series("external_digital_input_{}_alarm", 0x1106, 24),
        **series("limit_monitor_{}", *((0x1A04, 24) if version == 2 else (0x111E, 6))),
        **series(
            "limit_monitor_{}_alarm", *((0x1A1C, 24) if version == 2 else (0x1124, 6))
        ),
        **series("group_{}_upper_tolerance_alarm", 0x112A, 4),
        **series("group_{}_lower_tolerance_alarm", 0x112E, 4),
        **series("flow_alarm_{}", 0x1132, 2),
        "collective_alarm": 0x1134,
        "collective_alarm_acknowledgeable": 0x1135,
        "memory_alarm": 0x1136,
        "user_logged_on": 0x1137,
        "fault": 0x1138,
        "usb_drive_active": 0x1139,
        "battery_empty": 0x113A,
        "battery_weak": 0x113B,
        "interface_fahrenheit": 0x113C,
        "display_fahrenheit": 0x113D,
        "slave_timeout_com": 0x113E,
        "slave_timeout_tcp_1": 0x1140,
        "slave_timeout_tcp_2": 0x1142,
    }


LOGOSCREEN_600_FLOATS = {
    **series("analog_input_{}", 0x1006, 6, 2),
    **series("cold_junction_{}", 0x1012, 6, 2),
    **series("analog_output_{}", 0x101E, 2, 2),
    "flow": 0x1022,
    "flow_frequency": 0x1024,
    **series("counter_{}", 0x1026, 6, 2),
    **series("math_{}", 0x1032, 6, 2),
}


@pytest.mark.parametrize("version", [1, 2])
async def test_logoscreen_600(plant, version):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", version=version)
    )
    floats = LOGOSCREEN_600_FLOATS | series("external_analog_input_{}", 0x103E, 24, 2)
    floats |= series("external_analog_input_{}_value", 0x103E, 24, 2)
    texts = series("event_text_{}", 0x115C, 4, 0x2F) | series(
        "text_variable_{}", 0x1218, 10, 0x20
    )
    if version == 2:
        floats |= series("limit_value_{}", 0x1A34, 24, 2)
        floats |= series("switching_differential_{}", 0x1A64, 24, 2)
        texts = series("event_text_{}", 0x1358, 4, 0x7A) | series(
            "text_variable_{}", 0x1540, 10, 0x7A
        )
    # The cold junctions' unit depends on a signal that this test changes, so they have
    # a test of their own.
    cold_junctions = {
        key: floats.pop(key) for key in list(floats) if key.startswith("cold")
    }
    await check_map(
        rig,
        floats=floats,
        unchecked=cold_junctions,
        longs={
            "vdn_number": 0x0005,
            "hardware_compatibility_index": 0x0007,
            "hardware_vdn_number": 0x000B,
            **series("option_{}_software_version", 0x007E, 3, 0x14),
            **series("option_{}_vdn_number", 0x0082, 3, 0x14),
            **series("option_{}_hardware_version", 0x0084, 3, 0x14),
        },
        words={
            "internal_software_version": 0x0004,
            "high_speed_counter": 0x106E,
            **series("option_{}_internal_software_version", 0x0081, 3, 0x14),
        },
        texts={
            "dns_name": 0x001F,
            **series("option_{}_fabrication_number", 0x0086, 3, 0x14),
            **series("batch_line_{}", 0xA600, 10, 0x200),
            **texts,
        },
        flags=logoscreen_600_flags(version)
        | series("external_digital_input_{}", 0x1144, 24),
        fixed={"ip_address": "10.10.1.69"},
    )


async def test_cold_junctions_follow_the_interfaces_unit(plant):
    rig = await plant.add()
    await rig.enable(*(f"cold_junction_{n}" for n in range(1, 7)))
    for n in range(6):
        rig.instrument.put_float(0x1012 + 2 * n, 20 + n)
    await rig.poll()
    assert [rig.state(f"cold_junction_{n + 1}") for n in range(6)] == [
        f"{20 + n}.0" for n in range(6)
    ]
    rig.instrument.put(0x113C, [1])
    rig.instrument.put_float(0x1012, 212)
    await rig.poll()
    assert rig.state("cold_junction_1") == "100.0"
    assert rig.attributes("cold_junction_1")["unit_of_measurement"] == "°C"


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp"])
async def test_logoscreen_600_is_polled_in_four_requests(plant, transport):
    rig = await plant.add(transport=transport)
    await rig.enable(*LOGOSCREEN_600_FLOATS, *logoscreen_600_flags(2), only=True)
    assert len(rig.enabled) == 274
    await rig.poll()
    rig.instrument.requests.clear()
    await rig.poll()
    assert len(rig.instrument.requests) == 4


INTERFACES = [
    "com_1",
    "com_2",
    "tcp_slave_1",
    "tcp_slave_2",
    *(f"tcp_master_{n}" for n in (1, 2, 3, 4)),
]
MTRON_FLAGS = {
    **series("external_analog_input_{}_min_alarm", 0x111F, 54),
    **series("external_analog_input_{}_max_alarm", 0x1155, 54),
    **series("external_integer_input_{}_min_alarm", 0x11AB, 16),
    **series("external_integer_input_{}_max_alarm", 0x11BB, 16),
    **series("counter_{}_alarm_1", 0x11CB, 27),
    **series("counter_{}_alarm_2", 0x11E6, 27),
    "collective_alarm": 0x1201,
    "memory_alarm": 0x1202,
    "memory_alarm_interface": 0x1203,
    "fault": 0x1204,
    **series("external_digital_input_{}_alarm", 0x1626, 54),
    **series("group_{}_alarm", 0x21AC, 9),
    **pairs("group_{}_analog_{}_upper_tolerance_alarm", 0x21B5, 9, 6),
    **series("group_{}_upper_tolerance_alarm", 0x21EB, 9),
    **pairs("group_{}_analog_{}_lower_tolerance_alarm", 0x21F4, 9, 6),
    **series("group_{}_lower_tolerance_alarm", 0x222A, 9),
    **series("actual_value_{}_min_alarm", 0x22A8, 54),
    **series("actual_value_{}_max_alarm", 0x22DE, 54),
    **{f"binary_trace_{i + 1}": (0x2317 - i // 16, i % 16) for i in range(54)},
    **{f"binary_trace_{i + 1}_alarm": (0x231B - i // 16, i % 16) for i in range(54)},
    **{f"interface_{name}_error": 0x231C + 2 * i for i, name in enumerate(INTERFACES)},
}


async def test_mtron(plant):
    rig = await plant.add("mtron_t_840")
    codes = {
        0: "none",
        13: "repeat_jump_labels",
        46: "program_start_locked",
        48: "timeout",
        112: "debug_mode",
        153: "dns_no_address",
        175: "frame_configuration",
        203: "file_system_uninstall",
    }
    for index, code in enumerate(codes):
        rig.instrument.put(0x231D + 2 * index, [code])
    await check_map(
        rig,
        floats=series("external_analog_input_{}", 0x1047, 54, 2)
        | series("external_analog_input_{}_value", 0x1047, 54, 2)
        | series("actual_value_{}", 0x223C, 54, 2),
        longs={
            **series("external_integer_input_{}", 0x118B, 16, 2),
            **series("interface_tcp_master_{}_cycle_time", 0x009D, 4, 0x13),
            "interface_com_1_cycle_time": 0x00EC,
            "interface_com_2_cycle_time": 0x010C,
        },
        words=series("option_{}_software_version", 0x103F, 2)
        | series("group_{}_operating_mode", 0x2233, 9),
        texts={
            **series("batch_text_{}", 0x1209, 9, 0x20),
            **series("batch_text_{}", 0x232C, 18, 0x20, first=10),
            **series("batch_text_{}", 0x27AC + 27 * 0x20, 63, 0x20, first=28),
            **series("event_text_{}", 0x1449, 9, 0x2F),
            **pairs("batch_{}_mask_line_{}", 0x165C, 9, 10, 0x20),
        },
        flags=MTRON_FLAGS | series("external_digital_input_{}", 0x15F0, 54),
        fixed={
            "ip_address": "10.10.1.69",
            **{
                f"interface_{n}_last_error": word
                for n, word in zip(INTERFACES, codes.values(), strict=True)
            },
        },
    )


async def test_mtron_is_polled_in_seven_requests(plant):
    rig = await plant.add("mtron_t_840")
    await rig.enable(*MTRON_FLAGS, *series("actual_value_{}", 0, 54), only=True)
    assert len(rig.enabled) == 665
    rig.instrument.requests.clear()
    await rig.poll()
    assert len(reads(rig.instrument)) == 7


@pytest.mark.parametrize(
    ("quirks", "count", "last_address"),
    [
        ({"version": 1}, 9, 0x1309),
        ({"version": 2}, 27, 0x254C),
        ({"third_block_starts_with": 28}, 90, 0x2F6C),
        ({"third_block_starts_with": 1}, 90, 0x32CC),
    ],
)
async def test_mtron_batch_texts_follow_the_system_version(
    plant, quirks, count, last_address
):
    rig = await plant.add(
        "mtron_t_840", instrument=plant.instrument("mtron_t_840", **quirks)
    )
    assert sum(key.startswith("batch_text") for key in rig.entities) == count
    await rig.call("set_batch", texts={count: "last"})
    assert rig.instrument.get_text(last_address) == "last"


@pytest.mark.parametrize("jbus", [False, True])
@pytest.mark.parametrize("model", ["logoscreen_aqua_500", "datavu_5"])
async def test_logoscreen_500(plant, model, jbus):
    rig = await plant.add(model, instrument=plant.instrument(model, jbus=jbus))
    counters = {f"counter_{n}": 123456789.125 + n for n in range(1, 7)}
    for index, value in enumerate(counters.values()):
        rig.instrument.put(
            0x66 + 4 * index, struct.unpack(">4H", struct.pack(">d", value))
        )
    floats = series("channel_{}", 0x35, 6, 2)
    flags = {
        "combination_alarm": (0x30, 8),
        "fault": (0x30, 10),
        "low_combination_alarm": (0x30, 11),
        "high_combination_alarm": (0x30, 12),
        "counter_combination_alarm": (0x30, 13),
        **bits("relay_output_{}", 0x31, 0, 3),
        **bits("logic_channel_{}", 0x31, 8, 6),
        **bits("counter_{}_limit_alarm", 0x32, 8, 6),
        "modbus_flag": (0x33, 0),
        **bits("channel_{}_low_alarm", 0x34, 0, 6),
        **bits("channel_{}_high_alarm", 0x34, 8, 6),
    }
    if model == "datavu_5":
        floats |= series("analog_input_{}", 0x4D, 6, 2) | series("math_{}", 0x59, 6, 2)
        texts = {"vdn_number": 0x06, "message_text": 0x80}
        flags |= bits("binary_input_{}", 0x2F, 8, 4) | {
            "memory_alarm_card_readout": (0x30, 0),
            "memory_alarm_interface": (0x30, 1),
            "memory_alarm_card": (0x30, 9),
            "card_inserted": (0x30, 14),
        }
    else:
        texts = {"vdn_number": 0x0D} | series(
            "last_configuration_change_{}", 0x19, 2, 8
        )
        flags |= bits("logic_input_{}", 0x2F, 8, 4) | bits(
            "channel_{}_electrode_calibration", 0x30, 0, 6
        )
        flags |= {"electrode_calibration": (0x30, 6), "diskette_reserve": (0x30, 9)}
    fixed = {key: str(value) for key, value in counters.items()}
    await check_map(rig, floats=floats, texts=texts, flags=flags, fixed=fixed)


# fmt: off
FISCHER_INPUT = {
    "floats": {"current_min": 11006, "current_max": 11008, "voltage_min": 11010, "voltage_max": 11012, "hysteresis": 11019, "color_delay": 11021, "threshold_low_red": 11024, "threshold_low_yellow": 11027, "threshold_high_yellow": 11030, "threshold_high_red": 11033, "buzzer_low_on": 11163, "buzzer_low_off": 11165, "buzzer_high_on": 11170, "buzzer_high_off": 11172, "linear_range_start": 11183, "linear_range_end": 11185, "zero_window": 11187, "nonlinear_range_start": 11192, "nonlinear_range_end": 11194, "k_factor": 11196, "offset": 11200},
    "longs": {"buzzer_low_delay": 11167, "buzzer_high_delay": 11174, "acknowledgement_expiry": 11177, "damping": 11198},
    "words": {"digits": 11016, "decimals": 11017},
    "texts": {"name": 11000, "message_low_red": 11036, "message_low_yellow": 11061, "message_green": 11086, "message_high_yellow": 11111, "message_high_red": 11136, "linear_unit": 11180, "nonlinear_unit": 11189},
    "flags": {"use_threshold_low_red": 11023, "use_threshold_low_yellow": 11026, "use_threshold_high_yellow": 11029, "use_threshold_high_red": 11032, "messages": 11035, "use_buzzer": 11161, "use_buzzer_low": 11162, "use_buzzer_high": 11169, "use_acknowledgement": 11176, "limiting": 11202},
}
FISCHER_OUTPUT = {"current_min": 15002, "current_max": 15004, "voltage_min": 15006, "voltage_max": 15008, "current_limit_min": 15010, "current_limit_max": 15012, "voltage_limit_min": 15014, "voltage_limit_max": 15016, "fault_current": 15018, "fault_voltage": 15020}
# Key, address, the address's step from one channel to the next, and each channel's code
# and state.
FISCHER_CHOICES = [
    ("channel_{}_color", 28, 3, [(-2, "low_red"), (-1, "low_yellow"), (0, "green"), (2, "high_red")]),
    ("channel_{}_buzzer", 29, 3, [(1, "high"), (0, "off"), (-1, "low"), (0, "off")]),
    ("channel_{}_alarm", 28, 3, [(-2, "on"), (-1, "on"), (0, "off"), (2, "on")]),
    ("channel_{}_sample_rate", 10032, 2, [(0, "125_ms"), (12, "10_s"), (14, "1_min"), (19, "30_min")]),
    ("channel_{}_signal_type", 11005, 1000, [(0, "current"), (1, "voltage"), (1, "voltage"), (0, "current")]),
    ("channel_{}_active", 11015, 1000, [(0, "on")] * 4),
    ("channel_{}_characteristic", 11179, 1000, [(0, "linear"), (1, "square_root"), (2, "flow"), (0, "linear")]),
    ("output_{}_assignment", 15000, 25, [(4, "channel_4"), (0, "none"), (1, "channel_1"), (2, "channel_2")]),
    ("output_{}_signal_type", 15001, 25, [(1, "voltage"), (0, "current"), (1, "voltage"), (0, "current")]),
    ("switch_output_{}_assignment", 16000, 9, [(4, "channel_4"), (3, "channel_3"), (0, "none"), (1, "channel_1")]),
    ("switch_output_{}_contact", 16001, 9, [(1, "normally_closed"), (0, "normally_open")] * 2),
    ("switch_output_{}_function", 16002, 9, [(0, "hysteresis"), (1, "window"), (1, "window"), (0, "hysteresis")]),
    ("sd_card", 1012, 0, [(2, "almost_full")]),
    ("usb", 1013, 0, [(1, "connected")]),
    ("display_layout", 10021, 0, [(1, "tiles")]),
    ("color_scheme", 10022, 0, [(0, "dark")]),
    ("brightness", 10023, 0, [(7, "30")]),
    ("display_header", 10024, 0, [(1, "date_and_time")]),
    ("language", 10028, 0, [(6, "italian")]),
    ("date_format", 10029, 0, [(5, "mdy_dash")]),
    ("baud_rate", 10201, 0, [(6, "57600")]),
    ("data_format", 10202, 0, [(3, "8o2")]),
    ("byte_order", 10206, 0, [(0, "big_endian")]),
]
# fmt: on


async def test_fischer_touch(plant):
    rig = await plant.add("fischer_touch")
    groups = {
        kind: {
            f"channel_{n + 1}_{key}": at + 1000 * n
            for n in range(4)
            for key, at in rows.items()
        }
        for kind, rows in FISCHER_INPUT.items()
    }
    for key, address in FISCHER_OUTPUT.items():
        groups["floats"] |= series(f"output_{{}}_{key}", address, 4, 25)
    assert groups["floats"]["output_4_fault_voltage"] == 15095
    groups["floats"] |= {
        **series("channel_{}", 0, 4, 2),
        **series("channel_{}_signal", 8, 4, 2),
        **series("output_{}_signal", 16, 4, 2),
        **series("switch_output_{}_on_point", 16003, 4, 9),
        **series("switch_output_{}_off_point", 16005, 4, 9),
    }
    groups["longs"] |= series("switch_output_{}_delay", 16007, 4, 9) | {
        "end_of_frame_wait": 10204
    }
    groups["words"]["bus_address"] = 10203
    groups["texts"] |= series("channel_{}_unit", 40, 4, 3) | {"device_name": 10000}
    logs = ["thresholds", "low_red", "low_yellow", "green", "high_yellow", "high_red"]
    for address, name in enumerate(logs, 10042):
        groups["flags"] |= series(f"channel_{{}}_log_{name}", address, 4, 6)
    groups["flags"] |= {
        **series("switch_output_{}", 24, 4),
        **series("channel_{}_buzzer_acknowledged", 30, 4, 3),
        **series("channel_{}_data_logger", 10031, 4, 2),
        **series("switch_output_{}_log", 10066, 4),
        "show_switch_states": 10025,
        "show_limit_lines": 10026,
        "show_grid_lines": 10027,
        "data_logger": 10030,
        "event_log": 10039,
        "log_parameter_changes": 10040,
        "log_device_start": 10041,
    }
    fixed = {"bus_errors": "12", "bus_exceptions": "13", "bus_unanswered": "15"}
    rig.instrument.counters |= {12: 12, 13: 13, 15: 15, 11: 30000, 14: 20000}
    for pattern, address, step, states in FISCHER_CHOICES:
        for index, (code, state) in enumerate(states):
            rig.instrument.put(address + step * index, [code])
            fixed[pattern.format(index + 1)] = state
    await check_map(
        rig,
        **groups,
        fixed=fixed,
        unchecked=[
            "bus_messages",
            "bus_requests",
            "sd_card_full",
            *series("channel_{}_buzzer_alarm", 0, 4),
        ],
    )
    assert (
        20000 < int(rig.state("bus_requests")) < 30000 < int(rig.state("bus_messages"))
    )


async def test_fischer_has_only_the_channels_and_outputs_that_exist(plant):
    display = plant.instrument(
        "fischer_touch", channels=2, switch_outputs=0, device=0xEA15
    )
    rig = await plant.add("fischer_touch", instrument=display)
    await rig.enable()
    assert rig.device.model_id == "EA15"
    assert "channel_2" in rig.entities
    assert not [
        key
        for key in rig.entities
        if re.match(r"switch_output|\w+?_[34]\b|\w+?_[34]_", key)
    ]
    assert not [request for request in display.requests if request.exception]
