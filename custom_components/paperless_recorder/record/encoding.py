"""Checksums and JSON for the record's file, and the errors that mean damage."""

from collections.abc import Mapping
import sqlite3
import zlib

from homeassistant.helpers.json import json_bytes

MAX_JSON_INTEGER = 2**63
# The CRC-32 of any data that ends with the CRC-32 of all before it.
CRC_RESIDUE = 0x2144DF1C
DAMAGE_MESSAGES = (
    "no such table",
    "no such column",
    "unsupported file format",
    "Could not decode to UTF-8",
    "table ",
)


class DamagedError(sqlite3.DatabaseError):
    """Some of the record's content is not as it was written."""


class DamageFoundError(sqlite3.DatabaseError):
    """A read has stopped at damage, and is to be repeated after the salvage."""


def is_damage(error: Exception) -> bool:
    """Whether an error means that the record's file is damaged."""
    # UnicodeDecodeError comes from an SQLite message that quotes a damaged schema.
    if isinstance(error, DamagedError | DamageFoundError | UnicodeDecodeError):
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(
        error
    ).startswith(DAMAGE_MESSAGES)


def seal(data: bytes) -> bytes:
    """Return data with its CRC-32 appended."""
    return data + zlib.crc32(data).to_bytes(4, "little")


def is_sealed(data: bytes) -> bool:
    """Whether data ends with the checksum of all before it."""
    return len(data) > 4 and zlib.crc32(data) == CRC_RESIDUE


def unseal(sealed: object) -> bytes:
    """Return data without its CRC-32, or raise `DamagedError` if that is wrong."""
    if not isinstance(sealed, bytes) or not is_sealed(sealed):
        raise DamagedError("a checksum is wrong")
    return sealed[:-4]


def as_json(content: object) -> bytes:
    """Serialize to JSON, with a float or a text for a value that JSON cannot hold."""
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
            return content if abs(content) < MAX_JSON_INTEGER else float(content)
        case Mapping():
            return {_plain(str(key)): _plain(each) for key, each in content.items()}
        case list() | tuple():
            return list(map(_plain, content))
    return str(content).encode(errors="replace").decode()
