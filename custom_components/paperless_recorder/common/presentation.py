"""Present points and errors to the user: platforms, names and translated texts."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
import re
from typing import NotRequired, TypedDict

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers.translation import (
    async_get_cached_translations,
    async_get_translations,
)

from ..const import DOMAIN
from ..instruments import (
    Access,
    Binary,
    Choice,
    Fault,
    InstrumentError,
    InvalidInputError,
    Numeric,
    Point,
    Text,
)

LANGUAGES = ("en", "de")
"""The translated languages. Home Assistant falls back to the first for any other."""

# The characters that Markdown turns into formatting or links. An underscore inside a
# word, as in an entity ID, is harmless.
MARKDOWN = re.compile(r"[\\`*\[\]<>&~|#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def platform_of(point: Point) -> Platform:
    """Return the platform of a point's entity."""
    writable = point.access is not Access.NONE
    match point.format:
        case Binary():
            return Platform.SWITCH if writable else Platform.BINARY_SENSOR
        case Numeric() if writable:
            return Platform.NUMBER
        case Choice() if writable:
            return Platform.SELECT
        case Text() if writable:
            return Platform.TEXT
    return Platform.SENSOR


def section_name(section: str) -> str:
    """Return the translation key of a sub-device: its key without the number."""
    return section.rstrip("_0123456789")


async def async_load_texts(hass: HomeAssistant) -> None:
    """Load every translation, so that a change of language takes effect at once."""
    for language in LANGUAGES:
        await async_get_translations(hass, language, "common", [DOMAIN])


def texts_of(hass: HomeAssistant, category: str) -> dict[str, str]:
    """Return this integration's texts of one category, in Home Assistant's language."""
    # Home Assistant loads a language only some time after it has been chosen.
    return async_get_cached_translations(
        hass, hass.config.language, category, DOMAIN
    ) or async_get_cached_translations(hass, LANGUAGES[0], category, DOMAIN)


def translation(hass: HomeAssistant, category: str, path: str) -> str | None:
    """Return one of this integration's translated texts, or None if it is missing."""
    return texts_of(hass, category).get(f"component.{DOMAIN}.{category}.{path}")


def phrase(hass: HomeAssistant, key: str, /, **details: object) -> str:
    """Return a translated text of the `common` category, with placeholders filled."""
    return (translation(hass, "common", key) or key).format(**details)


class NameKey(TypedDict):
    """The translation key and placeholders of a point's name, in no language yet."""

    path: str
    numbers: NotRequired[dict[str, str]]
    page: NotRequired[str]


def name_key(point: Point, **placeholders: str) -> NameKey:
    """Return the key of a point's name, which stays usable after its entry unloads."""
    key = NameKey(path=f"{platform_of(point)}.{point.name}")
    if point.placeholders:
        key["numbers"] = {**point.placeholders, **placeholders}
        if point.section:
            key["page"] = section_name(point.section)
    return key


def name_in(texts: Mapping[str, str], key: NameKey) -> str:
    """Translate the key of a point's name with the given translations."""
    path, numbers = key["path"], key.get("numbers", {})
    if not (name := texts.get(f"component.{DOMAIN}.entity.{path}.name")):
        return " ".join((path.partition(".")[2], *numbers.values()))
    if "page" in key and "{" not in name:
        # The entity's own name has no number, because its sub-device has it.
        of_page = texts.get(f"component.{DOMAIN}.common.of_{key['page']}", "{name}")
        return of_page.format(name=name, **numbers)
    return name.format_map(numbers)


def point_name(hass: HomeAssistant, point: Point, **placeholders: str) -> str:
    """Return a point's unique translated name, whether or not it is enabled."""
    texts = ChainMap(texts_of(hass, "entity"), texts_of(hass, "common"))
    return name_in(texts, name_key(point, **placeholders))


def fault_name(hass: HomeAssistant, fault: Fault) -> str:
    """Return the translated name of an error marker, such as an overrange."""
    path = f"event.alarm.state_attributes.error.state.{fault.value}"
    return translation(hass, "entity", path) or fault.value


def number_text(
    hass: HomeAssistant, value: float | str, unit: str | None = None
) -> str:
    """Format a value and its unit with the decimal mark of the current language."""
    number = str(value).replace(".", phrase(hass, "decimal_mark"))
    return f"{number} {unit}" if unit else number


def translated[E: HomeAssistantError](
    kind: type[E], error: InstrumentError, name: str
) -> E:
    """Return an instrument error as a translated Home Assistant exception."""
    return kind(
        translation_domain=DOMAIN,
        translation_key=error.key,
        translation_placeholders={"name": name, **error.details},
    )


def refusal(key: str, /, **details: object) -> ServiceValidationError:
    """Return a translated validation error for an action's invalid input."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={name: str(text) for name, text in details.items()},
    )


def action_error(error: InstrumentError, name: str) -> HomeAssistantError:
    """Return an instrument error as the exception that an action raises.

    `name` is the instrument or point that the message names.
    """
    if isinstance(error, InvalidInputError):
        return translated(ServiceValidationError, error, name)
    return translated(HomeAssistantError, error, name)


@contextmanager
def naming_errors(hass: HomeAssistant, point: Point) -> Iterator[None]:
    """Turn an instrument error into a translated error that names the point."""
    try:
        yield
    except InstrumentError as error:
        raise action_error(error, point_name(hass, point)) from error


def error_message(hass: HomeAssistant, error: InstrumentError, name: str) -> str:
    """Return an instrument error as a translated sentence for a longer message."""
    message = translation(hass, "exceptions", f"{error.key}.message")
    return message.format(name=name, **error.details) if message else str(error)


def as_plain_markdown(text: str) -> str:
    """Escape Markdown, so that a form or a repair issue shows a text literally."""
    return MARKDOWN.sub(r"\\\g<0>", " ".join(text.splitlines()))
