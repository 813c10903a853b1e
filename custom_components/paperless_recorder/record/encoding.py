"""Bytes for the file: any value can be written, and any damage shows."""

from collections.abc import Mapping
import sqlite3
import zlib

from homeassistant.helpers.json import json_bytes

LARGEST_INTEGER = 2**63


class DamagedError(sqlite3.DatabaseError):
    """Something in the file is not as it was written. SQLite checks no content."""


def seal(data: bytes) -> bytes:
    """Append a checksum."""
    return data + zlib.crc32(data).to_bytes(4, "little")


def unseal(sealed: object) -> bytes:
    """Undo `seal`, or raise `DamagedError`."""
    if not isinstance(sealed, bytes) or seal(data := sealed[:-4]) != sealed:
        raise DamagedError("a checksum is wrong")
    return data


def as_json(content: object) -> bytes:
    """Return JSON, with the nearest thing in place of what it cannot hold."""
    try:
        return json_bytes(content)
    except TypeError:
        return json_bytes(_plain(content))


def _plain(content: object) -> object:
    match content:
        case None | float():
            return content
        case int():
            # Rounding a huge float to no decimals makes such a number.
            return content if abs(content) < LARGEST_INTEGER else float(content)
        case Mapping():
            return {_plain(str(key)): _plain(each) for key, each in content.items()}
        case list() | tuple():
            return list(map(_plain, content))
    return str(content).encode(errors="replace").decode()
