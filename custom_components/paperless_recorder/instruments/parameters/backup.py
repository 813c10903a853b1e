"""The format of a parameter backup: making one, and reading one."""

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
# In characters of keys and values. The largest instrument's backup has about 12,000.
MAX_BACKUP_CHARACTERS = 100_000

type Plain = bool | int | float | str | None


def plain(value: Value | None) -> Plain:
    """Return the value as a backup holds it."""
    return value if isinstance(value, int | float | str) else None


def fits(point: Point, values: Values) -> bool:
    """Whether the point's value lies in the range that the other values give it."""
    traits = point.traits_for(values)
    return traits is not None and traits.allow(values.get(point.key))


async def read_parameters(client: Client) -> None:
    """Update all settings."""
    await client.check_invariants(Priority.POLL)
    await client.read(Selection(client.model.parameters), Priority.POLL)


async def make_backup(client: Client) -> dict[str, Any]:
    """Return all settings, fresh from the instrument."""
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
    """A backup of the right model and format."""

    values: Mapping[str, object]
    out_of_range: Collection[object]
    """The settings whose values an instrument held, although they break its rules."""


def _check_size(backup: Mapping[str, Any]) -> None:
    """Refuse a backup that is too large, having looked at no more than the limit."""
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
    """Return the backup's contents, or raise if it is none for this model."""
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
    # A backup of 1.0.0 does not list them, so any of its values can be one.
    listed = backup.get("out_of_range", list(values) if "unreadable" in backup else [])
    return BackupContents(values, listed if isinstance(listed, list) else [])
