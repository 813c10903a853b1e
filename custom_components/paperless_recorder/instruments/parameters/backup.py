"""Create and parse parameter backups."""

from collections import Counter
from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass
from typing import Any

from ..bus.line import Priority
from ..errors import InvalidInputError
from ..reading.client import Client, Selection
from ..registers.formats import Text, Value
from ..registers.point import Point, Values
from .parsing import as_key

FORMAT_VERSION = 1
# Counted in characters of keys and values. The largest instrument's backup has about
# 12,000.
MAX_BACKUP_CHARACTERS = 100_000

type Plain = bool | int | float | str | None


def plain(value: Value | None) -> Plain:
    """Return a value as a backup stores it, or None for an error marker or a clock."""
    return value if isinstance(value, int | float | str) else None


def fits(point: Point, values: Values) -> bool:
    """Whether a point's value is within its range, which other values can determine."""
    traits = point.traits_for(values)
    return traits is not None and traits.allow(values.get(point.key))


async def read_parameters(client: Client) -> None:
    """Read all settings from the instrument into the client's values."""
    await client.check_invariants(Priority.POLL)
    await client.read(Selection(client.model.parameters), Priority.POLL)


async def make_backup(client: Client) -> dict[str, Any]:
    """Read all settings from the instrument, and return them as a backup."""
    await read_parameters(client)
    identity, points = client.session.identity, client.model.parameters
    values = {p.key: plain(client.values.get(p.key)) for p in points}
    return {
        "format_version": FORMAT_VERSION,
        "model": identity.family.key,
        "device": identity.model_id,
        "serial_number": identity.serial,
        "parameters": {key: v for key, v in values.items() if v is not None},
        "unreadable": [key for key, value in values.items() if value is None],
        "out_of_range": [
            p.key
            for p in points
            if values[p.key] is not None and not _writable(p, client.values)
        ],
    }


def _writable(point: Point, values: Values) -> bool:
    value = values[point.key]
    if isinstance(point.format, Text):
        return len(str(value)) <= point.format.limit
    try:
        point.format.encode(value)
    except InvalidInputError:
        return False
    return fits(point, values)


@dataclass(frozen=True)
class BackupContents:
    """The values of a backup whose model and format have been checked."""

    values: Mapping[str, object]
    out_of_range: Collection[object]
    """The keys of settings that were already out of range when they were backed up."""


def _check_size(backup: Mapping[str, Any]) -> None:
    """Raise if a backup is too large, without walking through more than the limit."""
    size = 0
    pending: list[object] = [backup]
    while pending:
        item = pending.pop()
        size += len(item) if isinstance(item, Sized) else 1
        if size > MAX_BACKUP_CHARACTERS:
            raise InvalidInputError("backup_too_large", limit=MAX_BACKUP_CHARACTERS)
        if isinstance(item, Mapping):
            pending += [*item, *item.values()]
        elif isinstance(item, list | tuple | set):
            pending += item


def open_backup(client: Client, backup: Mapping[str, Any]) -> BackupContents:
    """Return a backup's contents, or raise if it is invalid for this model."""
    _check_size(backup)
    typed, model = backup.get("parameters"), client.model
    if "format_version" not in backup or not isinstance(typed, Mapping):
        raise InvalidInputError("backup_malformed")
    if as_key(backup["format_version"]) not in ("1", "1.0"):
        raise InvalidInputError("backup_version", version=backup["format_version"])
    if as_key(backup.get("model")) != client.session.identity.family.key:
        raise InvalidInputError("backup_model", model=backup.get("model"))
    values = {as_key(key): value for key, value in typed.items()}
    if len(values) < len(typed):
        twice = Counter(map(as_key, typed)).most_common(1)[0][0]
        raise InvalidInputError("backup_repeats", first=twice)
    known = {*(point.key for point in model.parameters), *model.absent_parameters}
    if unknown := [key for key in values if key not in known]:
        raise InvalidInputError("backup_unknown", count=len(unknown), first=unknown[0])
    # A backup from 1.0.0 has no "out_of_range" list, so any of its values may be out of
    # range.
    listed = backup.get("out_of_range", list(values) if "unreadable" in backup else [])
    return BackupContents(values, listed if isinstance(listed, list) else [])
