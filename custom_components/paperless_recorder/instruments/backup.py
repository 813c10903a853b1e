"""Save an instrument's parameters, and bring them back."""

from collections import Counter
from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from typing import Any

from .client import Client, Selection
from .errors import (
    DroppedError,
    InstrumentError,
    InvalidInputError,
    PointError,
    ReadOnlyError,
    RefusedError,
)
from .formats import Value
from .line import Priority
from .point import Point
from .typed import as_key, understood
from .writer import Writer

FORMAT_VERSION = 1

# In characters of keys and values. The largest instrument's backup has about 12,000.
MAX_SIZE = 100_000

type Plain = bool | int | float | str | None


@dataclass
class Report:
    """What a restore found, and what came of it."""

    differences: dict[str, tuple[Plain, Plain]]
    """The value on the instrument and the one in the backup."""
    written: list[str] = field(default_factory=list)
    dropped: dict[str, InstrumentError] = field(default_factory=dict)


def _plain(value: Value | None) -> Plain:
    return value if isinstance(value, int | float | str) else None


async def _read_parameters(client: Client) -> None:
    await client.check_invariants(Priority.POLL)
    await client.read(Selection(client.model.parameters), Priority.POLL)


async def make_backup(client: Client) -> dict[str, Any]:
    """Return all settings, fresh from the instrument."""
    await _read_parameters(client)
    identity = client.session.identity
    values = {p.key: _plain(client.values.get(p.key)) for p in client.model.parameters}
    return {
        "format_version": FORMAT_VERSION,
        "model": identity.family.key,
        "device": identity.model_id,
        "serial_number": identity.serial,
        "parameters": {key: v for key, v in values.items() if v is not None},
        "unreadable": [key for key, value in values.items() if value is None],
    }


def _check_size(backup: Mapping[str, Any]) -> None:
    """Refuse a backup that is too large, having looked at no more than the limit."""
    size = 0
    pending: list[object] = [backup]
    while pending:
        item = pending.pop()
        size += len(item) if isinstance(item, Sized) else 1
        if size > MAX_SIZE:
            raise InvalidInputError("backup_too_large", limit=MAX_SIZE)
        if isinstance(item, Mapping):
            pending += [*item, *item.values()]
        elif isinstance(item, list | tuple | set):
            pending += item


def _targets(client: Client, backup: Mapping[str, Any]) -> dict[Point, Value]:
    """Return the backup's values, as the instrument would hold them."""
    _check_size(backup)
    saved = backup.get("parameters")
    if "format_version" not in backup or not isinstance(saved, Mapping):
        raise InvalidInputError("backup_malformed")
    if as_key(backup["format_version"]) not in ("1", "1.0"):
        raise InvalidInputError("backup_version", version=backup["format_version"])
    if as_key(backup.get("model")) != client.session.identity.family.key:
        raise InvalidInputError("backup_model", model=backup.get("model"))
    typed, saved = saved, {as_key(key): value for key, value in saved.items()}
    if len(saved) < len(typed):
        twice = Counter(map(as_key, typed)).most_common(1)[0][0]
        raise InvalidInputError("backup_repeats", first=twice)
    points = {point.key: point for point in client.model.parameters}
    if unknown := [str(key) for key in saved if key not in points]:
        raise InvalidInputError("backup_unknown", count=len(unknown), first=unknown[0])

    targets = {}
    for key, point in points.items():
        if key in saved:
            try:
                value = understood(point.format, saved[key])
                targets[point] = point.format.decode(point.format.encode(value))
            except InstrumentError as error:
                raise PointError(key, error) from error
    return targets


def _narrows(point: Point, current: Value | None, target: Value) -> bool:
    """Whether this moves one end of a range towards the other."""
    if not (isinstance(current, int | float) and isinstance(target, int | float)):
        return False
    return (target > current) == point.key.endswith(("_start", "_min"))


async def restore(
    writer: Writer, backup: Mapping[str, Any], *, dry_run: bool
) -> Report:
    """Validate the whole backup, then write the settings that differ."""
    client = writer.client
    if not dry_run:
        writer.ensure_allowed()
    targets = _targets(client, backup)
    async with writer.brake.interruptible():
        await _read_parameters(client)

    def differing() -> list[Point]:
        return [p for p, value in targets.items() if client.values.get(p.key) != value]

    outcome = client.values | {point.key: value for point, value in targets.items()}
    report = Report({})
    for point in differing():
        try:
            writer.encode(point, targets[point], outcome)
            writer.budget.check(point.key)
        except InstrumentError as error:
            raise PointError(point.key, error) from error
        current = _plain(client.values.get(point.key))
        report.differences[point.key] = current, _plain(targets[point])
    if dry_run:
        return report

    # Ranges widen before they narrow, so that their ends never cross.
    independent = sorted(
        (point for point in differing() if not point.needs),
        key=lambda point: _narrows(point, client.values.get(point.key), targets[point]),
    )
    for point in independent:
        await _write(writer, point, targets[point], report)
    # What follows a range comes last. A new range may even have moved it.
    if report.written:
        try:
            async with writer.brake.interruptible():
                await _read_parameters(client)
        except InstrumentError as error:
            raise PointError(report.written[-1], error, report.written) from error
    for point in differing():
        if point.needs:
            await _write(writer, point, targets[point], report)
    return report


async def _write(writer: Writer, point: Point, value: Value, report: Report) -> None:
    try:
        await writer.write(point, value)
    except InstrumentError as error:
        if isinstance(error, ReadOnlyError) or not isinstance(
            error, DroppedError | RefusedError | InvalidInputError
        ):
            raise PointError(point.key, error, report.written) from error
        report.dropped[point.key] = error
    else:
        report.written.append(point.key)
