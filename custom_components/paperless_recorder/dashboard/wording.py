"""The words of alarms in the language of a dashboard's user."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_cached_translations
from homeassistant.util import dt as dt_util

from ..alarms.wording import AlarmWording
from ..common.presentation import LANGUAGES
from ..const import DOMAIN


def alarm_wording(hass: HomeAssistant, language: str) -> AlarmWording:
    """Return the wording in a language, or in English if that has no translation."""
    language = language if language in LANGUAGES else LANGUAGES[0]
    entity, common = (
        async_get_cached_translations(hass, language, category, DOMAIN)
        for category in ("entity", "common")
    )
    return AlarmWording(entity | common, dt_util.get_default_time_zone())
