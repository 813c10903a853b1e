"""The level, side and text of an instrument's alarms, and an AQUA's calibration."""

import pytest

from custom_components.paperless_recorder.instruments import AlarmDetail

from ..clock import skipping_waits
from ..plant import reads

COLOR, MESSAGES = 28, 11035
TEXTS = {11036: "Call", 11061: "Close the door", 11111: "Look", 11136: "Get out"}


def detail(rig, key):
    instrument = rig.entry.runtime_data.instrument
    return instrument.alarm_detail(instrument.model.by_key[key])


async def show(rig, color, buzzer=0):
    """Set channel 1's color and buzzer, poll, and return the keys that changed."""
    coordinator, heard = rig.entry.runtime_data, set()
    remove = coordinator.async_add_listener(lambda: heard.update(coordinator.changed))
    rig.instrument.put(COLOR, [color & 0xFFFF, buzzer & 0xFFFF])
    await rig.poll()
    await rig.settle()
    remove()
    return heard


def with_texts(plant, switched_on=True):
    display = plant.instrument("fischer_touch")
    display.put(MESSAGES, [switched_on])
    for address, text in TEXTS.items():
        display.put_text(address, text)
    return display


async def test_each_color_has_its_level_side_and_text(plant):
    rig = await plant.add("fischer_touch", instrument=with_texts(plant))
    await rig.enable("channel_1_alarm", only=True)
    for color, level, side, text in (
        (1, "warning", "high", "Look"),
        (2, "alarm", "high", "Get out"),
        (-2, "alarm", "low", "Call"),
        (-1, "warning", "low", "Close the door"),
    ):
        assert "channel_1_alarm" in await show(rig, color)
        assert detail(rig, "channel_1_alarm") == AlarmDetail(level, side, True, text)
    assert "channel_1_alarm" not in await show(rig, -1)


async def test_messages_are_read_and_used_only_while_enabled(plant):
    rig = await plant.add("fischer_touch", instrument=with_texts(plant, False))
    await show(rig, 2)
    assert detail(rig, "channel_1_alarm").text is None
    assert not any(at <= 11136 < at + count for at, count in reads(rig.instrument))

    await rig.enable("channel_1_messages")
    await rig.set("channel_1_messages", True)
    assert "channel_1_alarm" in await show(rig, 2)
    assert detail(rig, "channel_1_alarm").text == "Get out"
    await rig.set("channel_1_messages", False)
    assert detail(rig, "channel_1_alarm").text is None


@pytest.mark.parametrize("fault", ["refused", "unanswered"])
async def test_unreadable_text_hides_no_alarm(plant, fault):
    display = with_texts(plant)
    getattr(display, fault).add(11136)
    with skipping_waits():
        rig = await plant.add("fischer_touch", instrument=display)
        await show(rig, 2)
    assert rig.state("channel_1_alarm") == "on"
    assert detail(rig, "channel_1_alarm") == AlarmDetail("alarm", "high", True)
    assert not rig.hidden


async def test_buzzer_has_its_side_and_the_colors_level(plant):
    rig = await plant.add("fischer_touch")
    await rig.enable("channel_1_buzzer_alarm", only=True)
    for color, buzzer, level, side in (
        (1, 1, "warning", "high"),
        (2, 1, "alarm", "high"),
        (0, -1, "alarm", "low"),
    ):
        assert "channel_1_buzzer_alarm" in await show(rig, color, buzzer)
        assert detail(rig, "channel_1_buzzer_alarm") == AlarmDetail(level, side)


@pytest.mark.parametrize(
    ("model", "sides"),
    [
        ("datavu_5", {"channel_6_low_alarm": "low", "channel_1_high_alarm": "high"}),
        ("logoscreen_aqua_500", {"low_combination_alarm": "low", "fault": None}),
        (
            "logoscreen_600",
            {"group_1_upper_tolerance_alarm": "high", "analog_input_1_alarm_1": None},
        ),
        (
            "mtron_t_840",
            {"actual_value_1_min_alarm": "low", "actual_value_1_max_alarm": "high"},
        ),
    ],
)
async def test_other_alarms_have_the_side_that_their_manual_names(plant, model, sides):
    rig = await plant.add(model)
    for key, side in sides.items():
        assert detail(rig, key) == AlarmDetail("alarm", side)
    signals = rig.entry.runtime_data.model.calibration_signals
    assert bool(signals) == (model == "logoscreen_aqua_500")


async def test_each_aqua_channel_names_its_calibration_signal(plant):
    rig = await plant.add("logoscreen_aqua_500")
    signals = rig.entry.runtime_data.model.calibration_signals
    await rig.enable(*signals.values())
    for bit in range(6):
        rig.instrument.put(0x0030, [1 << bit | 1 << 6])
        await rig.poll()
        on = [channel for channel, key in signals.items() if rig.state(key) == "on"]
        assert on == [f"channel_{bit + 1}"]
