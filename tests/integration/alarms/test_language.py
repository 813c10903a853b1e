"""Every word is in the new language from the moment that it is chosen."""

from pathlib import Path

import pytest

from custom_components import paperless_recorder as integration
from custom_components.paperless_recorder.common.presentation import LANGUAGES
from homeassistant.helpers import entity_registry as er, translation

from .conftest import ALARM, ALARM_BIT, INPUT, VALUE

ENGLISH = "Analog input 1", "alarm 1", "4.5"
GERMAN = "Analogeingang 1", "Alarm 1", "4,5"


@pytest.fixture(autouse=True)
def nothing_loaded_by_other_tests(hass):
    cache = translation._async_get_translations_cache(hass)  # noqa: SLF001
    cache.cache_data = type(cache.cache_data)({}, {})


def test_every_translation_is_listed():
    folder = Path(integration.__file__).parent / "translations"
    assert {file.stem for file in folder.iterdir()} == set(LANGUAGES)


@pytest.mark.parametrize("name", [None, "Kettle"])
@pytest.mark.parametrize(
    ("first", "changes"),
    [
        ("en", {"de": GERMAN, "fr": ENGLISH}),
        ("de", {"en-GB": ENGLISH, "de-CH": ENGLISH, "en": ENGLISH}),
    ],
)
async def test_change_of_language(site, hass, name, first, changes):
    hass.config.language = first
    rig, registry = await site.add(), er.async_get(hass)
    await site.poll({ALARM_BIT: True, VALUE: 4.5})
    for language, (channel, alarm, value) in changes.items():
        # Home Assistant sets this first, and loads the texts later.
        hass.config.language = language
        for each in ("Renamed", name):
            registry.async_update_entity(rig.id(INPUT), name=each)
        await site.poll({ALARM_BIT: False})
        await site.poll({ALARM_BIT: True})
        summary = f"{name or channel}, {alarm}, {value}"
        assert rig.attributes("alarm")["summary"] == summary
        full_name = f"{name or channel} {alarm}"
        assert rig.attributes("alarm")["name"] == full_name
        assert rig.attributes(ALARM)["friendly_name"].endswith(full_name)
        alarms = await site.alarms()
        assert len(alarms) > 1
        assert all(f", {alarm}, {value}" in each["summary"] for each in alarms)
        if name is None:
            assert all(channel in each["summary"] for each in alarms)


@pytest.mark.parametrize("name", [None, "Kettle"])
async def test_name_of_a_ranges_alarm(site, hass, name):
    rig = await site.add(options={"channels": {INPUT: {"high": 1000}}})
    hass.config.language = "de"
    for each in ("Renamed", name):
        er.async_get(hass).async_update_entity(rig.id(INPUT), name=each)
    await site.poll({VALUE: 2000.0})
    expected = rig.attributes("alarm")["name"]
    assert expected.startswith(f"{name or 'Analogeingang 1'} außerhalb")
    assert rig.attributes(f"{INPUT}_out_of_range")["friendly_name"].endswith(expected)
