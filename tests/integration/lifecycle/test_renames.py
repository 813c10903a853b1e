"""A former entity ID, as an automation still holds it, resolves to the current ID."""

from itertools import pairwise
from uuid import uuid4

from custom_components.paperless_recorder.common import renames
from custom_components.paperless_recorder.common.renames import async_present_id
from homeassistant.helpers import entity_registry as er

from ..plant import advance


def create(hass, name):
    return er.async_get(hass).async_get_or_create(
        "notify", "test", uuid4().hex, suggested_object_id=name
    )


def rename(hass, *names):
    for old, new in pairwise(names):
        er.async_get(hass).async_update_entity(
            f"notify.{old}", new_entity_id=f"notify.{new}"
        )


async def test_chain_of_renames_is_followed_across_a_restart(hass):
    await renames.async_setup_renames(hass)
    create(hass, "a")
    rename(hass, "a", "b", "c")
    await advance(hass, 2)
    del hass.data[renames.FORMER_IDS]
    assert async_present_id(hass, "notify.a") == "notify.a"
    await renames.async_setup_renames(hass)
    assert {async_present_id(hass, f"notify.{each}") for each in "abc"} == {"notify.c"}
    rename(hass, "c", "a")
    assert {async_present_id(hass, f"notify.{each}") for each in "abc"} == {"notify.a"}


async def test_id_that_is_taken_or_whose_entity_is_gone_stays(hass):
    await renames.async_setup_renames(hass)
    create(hass, "a")
    rename(hass, "a", "b", "c")
    create(hass, "a")
    assert async_present_id(hass, "notify.a") == "notify.a"
    er.async_get(hass).async_remove("notify.c")
    assert async_present_id(hass, "notify.b") == "notify.b"


async def test_oldest_rename_is_forgotten_first(hass, monkeypatch):
    monkeypatch.setattr(renames, "MAX_FORMER_IDS", 2)
    await renames.async_setup_renames(hass)
    create(hass, "a")
    rename(hass, *"abcd")
    present = [async_present_id(hass, f"notify.{each}") for each in "abc"]
    assert present == ["notify.a", "notify.d", "notify.d"]
