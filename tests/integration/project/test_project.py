"""Translations, icons and docs, held against the code."""

import ast
import json
import re
from string import Formatter

import pytest
import yaml

from custom_components.paperless_recorder import services
from custom_components.paperless_recorder.common.presentation import (
    as_plain_markdown,
    platform_of,
    section_name,
)
from custom_components.paperless_recorder.instruments import errors
from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.instruments.registers.formats import (
    Choice,
    Float,
)
from homeassistant.const import Platform
from homeassistant.helpers.selector import SelectSelector
from simulator.contrary import Contrary
from tools import entity_list
from tools.largest_model import largest_model

from ..flows.test_config_flow import flow
from ..plant import DOMAIN, TRANSPORTS

ROOT = entity_list.ROOT
INTEGRATION = ROOT / "custom_components" / DOMAIN
EN, DE = (
    json.loads((INTEGRATION / f"translations/{code}.json").read_text())
    for code in ("en", "de")
)
MANIFEST = json.loads((INTEGRATION / "manifest.json").read_text())
ICONS = json.loads((INTEGRATION / "icons.json").read_text())
SOURCES = {path: ast.parse(path.read_text()) for path in INTEGRATION.rglob("*.py")}
POINTS = [
    point for family in FAMILIES.values() for point in largest_model(family).points
]


def flatten(tree, path=""):
    if isinstance(tree, str):
        return {path: tree}
    return {
        k: v
        for key, branch in tree.items()
        for k, v in flatten(branch, f"{path}/{key}").items()
    }


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def calls(function):
    """Yield the literal first argument and the keywords of each call."""
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(function):
                for leaf in ast.walk(node.args[0]) if node.args else ():
                    if isinstance(leaf, ast.Constant) and isinstance(leaf.value, str):
                        yield (
                            path,
                            leaf.value,
                            {keyword.arg for keyword in node.keywords},
                        )


def test_german_is_complete():
    english, german = flatten(EN), flatten(DE)
    assert english.keys() == german.keys()
    for key, text in english.items():
        assert placeholders(text) == placeholders(german[key]), key
        assert text != german[key] or len(text.split()) < 7, key
        assert all(
            re.fullmatch(r"[a-z0-9]([a-z0-9_]*[a-z0-9])?", part)
            for part in key[1:].split("/")
        )


def test_entities_and_their_states_are_named():
    for point in POINTS:
        texts = EN["entity"][platform_of(point)][point.name]
        if not placeholders(texts["name"]) and point.placeholders:
            assert f"of_{section_name(point.section)}" in EN["common"], point.key
        else:
            assert placeholders(texts["name"]) == set(point.placeholders), point.key
        if isinstance(point.format, Choice):
            assert set(point.format.options.values()) == set(texts["state"])
        if isinstance(point.format, Float):
            for fault in point.format.markers.values():
                assert fault.value in texts["state_attributes"]["error"]["state"]
        assert point.section is None or section_name(point.section) in EN["device"]
    named = {name for names in EN["entity"].values() for name in names}
    assert named - {point.name for point in POINTS} == {
        "alarm",
        "connection",
        "failed_requests",
        "frame_entry",
        "line_load",
        "out_of_range",
        "pause",
        "poll_time",
        "record_size",
        "report",
        "stored_writes",
        "sync_clock",
        "unacknowledged_alarms",
        "warning",
    }


def test_icons_belong_to_something():
    for platform, icons in ICONS["entity"].items():
        assert set(icons) <= set(EN["entity"][platform])
    assert all(icon.startswith("mdi:") for icon in flatten(ICONS).values())


def test_actions_are_described():
    described = yaml.safe_load((INTEGRATION / "services.yaml").read_text())
    actions = {
        name: {"device_id", *map(str, fields)}
        for name, (_, _, fields) in services.ACTIONS.items()
    } | {"send_notification": set(map(str, services.NOTIFICATION_FIELDS))}
    assert (
        set(actions) == set(described) == set(EN["services"]) == set(ICONS["services"])
    )
    manual = (ROOT / "docs" / "actions.md").read_text()
    for name, expected in actions.items():
        assert (
            set(described[name]["fields"])
            == set(EN["services"][name]["fields"])
            == expected
        )
        assert all(f"`{word}`" in manual for word in (name, *expected))


def test_errors_have_messages():
    exceptions = {key: value["message"] for key, value in EN["exceptions"].items()}
    subentries = EN["config_subentries"]
    where = {
        "config_flow.py": EN["config"]["error"],
        "flows/setup/forms.py": EN["config"]["error"],
        "flows/setup/reconfigure.py": EN["config"]["error"],
        "flows/setup/search_steps.py": EN["config"]["error"],
        "flows/setup/probing.py": EN["config"]["error"],
        "flows/subentries/feed.py": subentries["feed"]["error"],
        "flows/subentries/frame.py": subentries["frame"]["error"],
        "flows/subentries/base.py": subentries["frame"]["error"],
        "instruments/registers/frames.py": subentries["frame"]["error"],
    }
    raised = [*calls("InvalidInputError"), *calls("CannotConnectError")]
    assert len(raised) > 40
    for path, key, details in raised:
        messages = where.get(path.relative_to(INTEGRATION).as_posix(), exceptions)
        found = [
            text
            for name, text in messages.items()
            if name == key or (key[-1] == "_" and name.startswith(key))
        ]
        assert found, key
        assert all(
            placeholders(text) <= details | {"name", "entry"} for text in found
        ), key

    keys = {
        cls.key
        for cls in vars(errors).values()
        if isinstance(getattr(cls, "key", None), str)
    }
    keys |= {errors.RefusedError(code).key for code in (1, 2, 3, 8)}
    keys |= {errors.DroppedError(number).key for number in (0, 1)}
    assert keys - set(exceptions) == {"point_failed"}


def test_no_message_is_left_over():
    literals = {
        node.value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant)
    }
    tables = [
        EN["exceptions"],
        EN["issues"],
        EN["config"]["error"],
        EN["options"]["error"],
    ]
    tables += [each["error"] for each in EN["config_subentries"].values()]
    assert {
        key for table in tables for key in table if not key.startswith("no_such_")
    } <= literals


async def test_every_field_has_a_label_and_help(hass, plant):
    rig = await plant.add()
    locked = await plant.wire({1: plant.instrument("datavu_5", password=1)})
    forms = [
        (EN["config"], await flow(hass)),
        (EN["config"], await flow(hass, source="reconfigure", entry=rig.entry)),
        (EN["config"], await flow(hass, {}, locked.form | {"unit_id": 1})),
        *[(EN["config"], await flow(hass, {"transport": each})) for each in TRANSPORTS],
        (EN["options"], await rig.options({"next_step_id": "general"})),
        (EN["options"], await rig.options({"next_step_id": "channels"})),
        (
            EN["options"],
            await rig.options({"next_step_id": "channels"}, {"channels": ["flow"]}),
        ),
    ]
    for kind in ("feed", "frame"):
        form = await hass.config_entries.subentries.async_init(
            (rig.entry.entry_id, kind), context={"source": "user"}
        )
        forms.append((EN["config_subentries"][kind], form))
    for texts, form in forms:
        step = texts["step"][form["step_id"]]
        schema = form["data_schema"].schema
        assert (
            set(map(str, schema)) == set(step["data"]) == set(step["data_description"])
        )
        for field in schema.values():
            if isinstance(field, SelectSelector) and (
                key := field.config.get("translation_key")
            ):
                assert set(field.config["options"]) <= set(
                    EN["selector"][key]["options"]
                )


async def test_german_names(hass, plant):
    await hass.config.async_update(language="de")
    rig = await plant.add("fischer_touch")
    assert rig.entities["channel_1"].original_name == "Kanal 1 Airlock"
    assert rig.entities["switch_output_2"].original_name == "Schaltausgang 2"


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("sensor.my_kiln_2", "sensor.my_kiln_2"),
        ("_a_ __b__ *c*", r"\_a\_ \_\_b\_\_ \*c\*"),
        ("![x](http://y) <b>", r"\!\[x\](http\://y) \<b\>"),
    ],
)
def test_text_stays_text_in_markdown(text, escaped):
    assert as_plain_markdown(text) == escaped


def test_instruments_know_nothing_of_home_assistant():
    for path in (INTEGRATION / "instruments").rglob("*.py"):
        assert "homeassistant" not in path.read_text(), path


def test_home_assistant_side_walks_through_no_layers():
    inner = {"client", "line", "session", "station", "writer"}
    for path, tree in SOURCES.items():
        if "instruments" not in path.parts and path.name not in (
            "pool.py",
            "issues.py",
        ):
            used = {n.attr for n in ast.walk(tree) if isinstance(n, ast.Attribute)}
            assert not used & inner, path


def test_entity_list_is_current():
    assert entity_list.PAGE.read_text() == entity_list.render()


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()
        ):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-")
                    for h in headings
                ]


def imported_components():
    for tree in SOURCES.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    path = f"{getattr(node, 'module', '')}.{alias.name}"
                    yield from re.findall(r"homeassistant\.components\.(\w+)", path)


def test_every_imported_component_is_declared():
    """The rule of hassfest. It spares platforms and a few parts of the core."""
    spared = {*Platform, "frontend", "websocket_api"}
    spared |= {path.stem for path in INTEGRATION.glob("*.py")}
    declared = [*MANIFEST["dependencies"], *MANIFEST["after_dependencies"]]
    assert len(declared) == len(set(declared))
    assert {"http", "modbus"} <= set(imported_components()) - spared <= set(declared)


def test_no_library_can_keep_the_integration_from_loading():
    assert MANIFEST["requirements"] == []


def test_quality_scale_covers_every_rule():
    rules = yaml.safe_load((INTEGRATION / "quality_scale.yaml").read_text())["rules"]
    assert len(rules) == 54
    assert rules.pop("integration-owner")["status"] == (
        "done" if MANIFEST["codeowners"] else "todo"
    )
    for rule in rules.values():
        assert rule == "done" or (
            rule["status"] in ("done", "exempt") and rule["comment"]
        )


def test_every_other_reading_is_listed_and_tested():
    page = (ROOT / "docs" / "assumptions.md").read_text()
    tests = "".join(path.read_text() for path in ROOT.glob("tests/integration/*/*.py"))
    for reading in Contrary:
        assert f"`{reading}`" in page
        assert reading in tests


def test_hardware_report_asks_for_the_diagnostics():
    form = yaml.safe_load(
        (ROOT / ".github/ISSUE_TEMPLATE/hardware_report.yml").read_text()
    )
    fields = {field.get("id"): field for field in form["body"]}
    assert fields["diagnostics"]["validations"]["required"]


@pytest.mark.parametrize("texts", [EN, DE], ids=["en", "de"])
def test_name_about_a_channel_begins_with_the_channels(texts):
    def name(point):
        template = texts["entity"][platform_of(point)][point.name]["name"]
        return template.format_map(point.placeholders)

    for family in FAMILIES.values():
        model = largest_model(family)
        for point in model.points:
            if point.about:
                channel = model.by_key[point.about]
                stem = name(model.by_key[channel.unit_of or channel.key])
                assert name(point).startswith(f"{stem} "), point.key
