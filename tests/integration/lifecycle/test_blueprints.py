"""Blueprints are installed automatically, and updates keep the user's changes."""

import codecs
import json
import os
from pathlib import Path
import shutil

import pytest
import yaml

from custom_components.paperless_recorder.lifecycle import blueprints
from homeassistant.setup import async_setup_component

from ..plant import DOMAIN

ROOT = Path(__file__).parents[3]
RELEASED = Path(__file__).parents[1] / "released"
MANIFEST = blueprints.SHIPPED.with_name("manifest.json")
VERSION = json.loads(MANIFEST.read_text())["version"]
EARLIER_RELEASES = sorted({path.name for path in RELEASED.glob("*.*.*")} - {VERSION})
NOTIFY = f"automation/{DOMAIN}/notify_on_alarm.yaml"
LOG = f"automation/{DOMAIN}/log_state_change.yaml"
BATCH = f"script/{DOMAIN}/start_batch.yaml"


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.glob(f"*/{DOMAIN}/*")
    }


CURRENT = contents(ROOT / "blueprints")


@pytest.fixture
def folder(hass):
    folder = Path(hass.config.path("blueprints"))
    shutil.rmtree(folder, ignore_errors=True)
    return folder


@pytest.fixture
def update(hass, tmp_path, monkeypatch):
    """Start again with a release in which every blueprint has one more line."""
    shipped = shutil.copytree(blueprints.SHIPPED, tmp_path / "shipped")

    async def run():
        for path in shipped.glob("*/*"):
            path.write_bytes(path.read_bytes() + b"# Newer\n")
        monkeypatch.setattr(blueprints, "SHIPPED", shipped)
        blueprints.async_setup_blueprints(hass)
        await hass.async_block_till_done()

    return run


def copy_by_hand(version, folder):
    shutil.copytree(RELEASED / version / "blueprints", folder)


async def automate(hass, **inputs):
    use = {"path": f"{DOMAIN}/notify_on_alarm.yaml", "input": inputs}
    config = {"automation": [{"id": "tell", "alias": "Tell", "use_blueprint": use}]}
    file = Path(hass.config.path("configuration.yaml"))
    await hass.async_add_executor_job(file.write_text, yaml.safe_dump(config))
    assert await async_setup_component(hass, "automation", config)


def test_each_has_a_link_at_its_released_path():
    assert {path.resolve() for path in ROOT.glob("blueprints/*/*/*")} == {
        path.resolve() for path in blueprints.SHIPPED.glob("*/*")
    }
    for released in RELEASED.glob("*/blueprints"):
        assert contents(released).keys() <= CURRENT.keys()


@pytest.mark.parametrize("ours_first", [True, False])
async def test_blueprints_appear_beside_the_examples(hass, plant, folder, ours_first):
    domains = ["automation", "script"]
    for domain in [DOMAIN, *domains] if ours_first else [*domains, DOMAIN]:
        assert await async_setup_component(hass, domain, {})
        await hass.async_block_till_done()
    assert contents(folder) == CURRENT
    assert (folder / "automation/homeassistant/motion_light.yaml").is_file()
    assert (folder / "script/homeassistant/confirmable_notification.yaml").is_file()


async def test_update_renews_only_what_is_untouched(plant, folder, update):
    await plant.add()
    edited = CURRENT[NOTIFY] + b"# Mine\n"
    (folder / NOTIFY).write_bytes(edited)
    (folder / BATCH).unlink()
    for count in (1, 2):
        await update()
        assert contents(folder) == {
            name: content + b"# Newer\n" * count
            for name, content in CURRENT.items()
            if name != BATCH
        } | {NOTIFY: edited}

    (folder / NOTIFY).write_bytes(CURRENT[NOTIFY])
    await update()
    assert (folder / NOTIFY).read_bytes().endswith(b"# Newer\n")


@pytest.mark.parametrize("version", EARLIER_RELEASES)
async def test_hand_copies_are_renewed(plant, folder, update, version):
    copy_by_hand(version, folder)
    await update()
    assert contents(folder) == {
        name: content + b"# Newer\n" for name, content in CURRENT.items()
    }


async def test_saving_in_another_editor_is_no_edit(plant, folder, update):
    await plant.add()
    ways_to_save = (
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: codecs.BOM_UTF8 + text,
        lambda text: text.rstrip(),
        lambda text: text + b"\n\n",
        lambda text: text.replace(b"\n", b"  \n"),
    )
    for (name, content), save in zip(CURRENT.items(), ways_to_save, strict=False):
        (folder / name).write_bytes(save(content))
    await update()
    assert contents(folder) == {
        name: content + b"# Newer\n" for name, content in CURRENT.items()
    }


async def test_edited_hand_copy_stays_and_can_be_deleted(plant, folder, update):
    copy_by_hand("1.1.0", folder)
    edited = (folder / NOTIFY).read_bytes() + b"# Gr\xfc\xdfe\n"
    (folder / NOTIFY).write_bytes(edited)
    await plant.add()
    assert contents(folder) == CURRENT | {NOTIFY: edited}
    (folder / NOTIFY).unlink()
    await update()
    assert NOTIFY not in contents(folder)


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0", None])
async def test_automation_uses_the_updated_blueprint_at_once(
    hass, plant, folder, version
):
    if version:
        copy_by_hand(version, folder)
    told = []
    hass.bus.async_listen("told", told.append)
    # With no instrument chosen, only the new blueprint notifies for all instruments.
    await automate(hass, alarm_events=[], notify=[{"event": "told"}])
    rig = await plant.add()
    rig.instrument.put(0x1070, [1])
    await rig.poll()
    await rig.settle()
    assert len(told) == 1


async def test_nothing_is_reloaded_without_need(hass, plant, folder):
    shutil.copytree(ROOT / "blueprints", folder)
    (folder / LOG).unlink()
    await automate(hass)
    reloads = []
    hass.bus.async_listen("automation_reloaded", reloads.append)
    await plant.add()
    assert contents(folder) == CURRENT
    assert not reloads


async def test_folder_that_cannot_be_made(plant, folder, update, caplog):
    folder.write_text("In the way")
    rig = await plant.add()
    assert rig.state("analog_input_1") == "65.0"
    assert "notify_on_alarm.yaml was not written" in caplog.text
    folder.unlink()
    await update()
    assert contents(folder).keys() == CURRENT.keys()


async def test_read_only_folder(plant, folder, monkeypatch, caplog):
    copy_by_hand("1.1.0", folder)
    before, access = contents(folder), os.access
    # File modes do not restrict root.
    monkeypatch.setattr(
        os,
        "access",
        lambda path, *args, **options: (
            folder not in Path(path).parents and access(path, *args, **options)
        ),
    )
    rig = await plant.add()
    assert rig.state("analog_input_1") == "65.0"
    assert contents(folder) == before
    assert "read-only" in caplog.text


async def test_full_disk_leaves_the_old_blueprint_whole(
    hass, folder, update, monkeypatch
):
    def no_space(_):
        raise OSError(28, "No space left on device")

    copy_by_hand("1.1.0", folder)
    before = contents(folder)
    with monkeypatch.context() as patch:
        patch.setattr("atomicwrites._proper_fsync", no_space)
        await update()
    assert contents(folder) == before
    await update()
    assert (folder / NOTIFY).read_bytes().endswith(b"# Newer\n")


async def test_damaged_list_is_made_anew(plant, folder, hass_storage):
    key = f"{DOMAIN}.blueprints"
    hass_storage[key] = {"version": 1, "key": key, "data": ["nonsense"]}
    await plant.add()
    assert contents(folder) == CURRENT
    assert len(hass_storage[key]["data"]) == len(CURRENT)
