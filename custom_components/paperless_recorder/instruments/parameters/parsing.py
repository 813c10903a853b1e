"""Parse the values that people type into a backup by hand."""

import re
import unicodedata

from ..errors import InvalidInputError
from ..registers.formats import Binary, Choice, Format, Numeric, Text

ON_OFF = {
    **dict.fromkeys(("on", "true", "yes", "1", "ein", "an", "ja", "wahr"), True),
    **dict.fromkeys(("off", "false", "no", "0", "aus", "nein", "falsch"), False),
}
DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
# One comma before three digits is a thousands separator in English, and a decimal
# separator in German.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII
)
MAX_NUMBER_CHARACTERS = 60


def as_key(text: object) -> str:
    """Return a name in lower case with underscores, as keys and options are spelled."""
    return re.sub(r"[\s-]+", "_", str(text).strip()).casefold()


def parse_value(value_format: Format, value: object) -> object:
    """Convert a typed value to the format's type.

    A value that cannot be converted is returned unchanged, for the format to reject.
    """
    if isinstance(value, float) and value.is_integer():
        word = str(int(value))
    elif isinstance(value, int | float | str) and not isinstance(value, bool):
        word = str(value) if isinstance(value, str) or abs(value) < 1e300 else ""
    else:
        return "" if value is None and isinstance(value_format, Text) else value
    match value_format:
        case Text():
            text = word if isinstance(value, str | int) else str(value)
            # A text pasted on macOS can have its accents as characters of their own.
            return unicodedata.normalize("NFC", text)
        case Binary():
            return ON_OFF.get(as_key(word), value)
        case Choice() if as_key(word) in value_format.options.values():
            return as_key(word)
        case Numeric() if (
            isinstance(value, str) and len(value) <= MAX_NUMBER_CHARACTERS
        ):
            return _number(value)
    return value


def _number(typed: str) -> object:
    text = " ".join(typed.split()).lower().replace("\N{MINUS SIGN}", "-")
    if AMBIGUOUS.fullmatch(text):
        raise InvalidInputError(
            "ambiguous_number",
            value=text,
            whole=text.replace(",", ""),
            fraction=text.replace(",", "."),
        )
    if not DECIMAL.fullmatch(text):
        if not (grouped := GROUPED.fullmatch(text)):
            return typed
        text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))
