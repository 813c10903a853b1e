"""Reading and writing a batch's texts and recipe."""

import pytest

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..plant import writes

RECIPE = "".join(f"{n:03} 63 °C\n" for n in range(109)) + "done"


@pytest.mark.parametrize(
    ("model", "batch", "first_text", "last_line", "recipe"),
    [
        ("logoscreen_600", 1, 0x1540, 0xB800, 0xA000),
        ("mtron_t_840", 9, 0x1209, 0x217C, 0xB000),
    ],
)
async def test_batch_is_written_and_read_back(
    plant, model, batch, first_text, last_line, recipe
):
    assert len(RECIPE.encode()) == 1203
    rig = await plant.add(model, "rtu_over_tcp")
    await rig.call("set_batch", batch=batch, texts=["Märzen", 2419], recipe=RECIPE)
    assert rig.instrument.get_text(first_text) == "Märzen"
    assert rig.instrument.get_text(recipe) == RECIPE
    assert [request.count for request in writes(rig.instrument)][2:] == [123] * 4 + [
        110
    ]
    assert rig.state("text_variable_2" if batch == 1 else "batch_text_2") == "2419"

    rig.instrument.put_text(last_line, "Line ten")
    result = await rig.call("get_batch", True, batch=batch)
    assert (len(result["lines"]), result["lines"][9], result["recipe"]) == (
        10,
        "Line ten",
        RECIPE,
    )

    await rig.call("set_batch", batch=batch, recipe="")
    assert (await rig.call("get_batch", True, batch=batch))["recipe"] == ""


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            {"texts": ["fine"], "recipe": RECIPE + "!"},
            "Recipe: The text takes 1204 bytes",
        ),
        ({"texts": {"1": "fine", "2": "x" * 244}}, "Text variable 2"),
        ({"texts": {1: "fine", 11: "x"}}, "no text 11"),
        ({"texts": ["fine"], "batch": 2}, "no batch 2"),
        ({"texts": ["x"] * 100_000}, "more than 90 texts"),
        ({"recipe": "x" * 4_000_000}, "takes 4000000 bytes"),
        ({}, "nothing to write"),
    ],
)
async def test_bad_input_writes_nothing(plant, data, message):
    rig = await plant.add()
    with pytest.raises(ServiceValidationError, match=message):
        await rig.call("set_batch", **data)
    assert not writes(rig.instrument)


@pytest.mark.parametrize(
    ("survivors", "message"),
    [
        (0, r"Text variable 1: .* Nothing else was written"),
        (
            4,
            r"Recipe: .* in part.* before that: Text variable 1, Text variable 2\.",
        ),
    ],
)
async def test_link_lost_midway_says_what_was_written(plant, survivors, message):
    rig = await plant.add(proxy=True)
    rig.proxy.choose_fault = lambda: (
        "gateway_error" if len(writes(rig.instrument)) >= survivors else None
    )
    with pytest.raises(HomeAssistantError, match=message):
        await rig.call("set_batch", texts=["a", "b"], recipe=RECIPE)
    with pytest.raises(HomeAssistantError, match="Nothing answers"):
        await rig.call("get_batch", True)


async def test_recipe_refused_midway_is_reported_as_partly_written(plant):
    rig = await plant.add()
    rig.instrument.writable.remove(0xA100)
    with pytest.raises(HomeAssistantError, match="in part"):
        await rig.call("set_batch", recipe=RECIPE)


async def test_lines_follow_a_write_with_the_next_poll(plant):
    rig = await plant.add()
    for text, write in (
        ("Bock", rig.call("set_batch", texts=["Bock"])),
        ("Alt", rig.set("text_variable_1", "Alt")),
    ):
        await write
        await rig.poll()
        await rig.settle()
        assert rig.state("batch_line_1") == text
