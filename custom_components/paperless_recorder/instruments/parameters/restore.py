"""Restore a backup's parameters, in an order that keeps them valid throughout."""

from collections.abc import Mapping
from dataclasses import dataclass, field
import re
from typing import Any

from ..errors import (
    DroppedError,
    InstrumentError,
    InvalidInputError,
    PointError,
    ReadOnlyError,
    RefusedError,
)
from ..registers.formats import Text, Value
from ..registers.point import Point
from ..writing.writer import Writer
from .backup import BackupContents, Plain, fits, open_backup, plain, read_parameters
from .parsing import parse_value

type RestoreStep = dict[Point, Value]
"""The settings that one request changes, with their new values."""


@dataclass
class RestoreReport:
    """The settings that a restore found different, wrote, and skipped."""

    differences: dict[str, tuple[Plain, Plain]] = field(default_factory=dict)
    """For each differing setting, the instrument's value and the backup's."""
    written: list[str] = field(default_factory=list)
    dropped: dict[str, InstrumentError] = field(default_factory=dict)


async def restore(
    writer: Writer, backup: Mapping[str, Any], *, dry_run: bool
) -> RestoreReport:
    """Validate the whole backup, then write the settings that differ."""
    if not dry_run:
        writer.ensure_allowed()
    job = _Restore(writer, open_backup(writer.client, backup))
    await job.validate()
    if not dry_run:
        await job.write()
    return job.report


class _Restore:
    def __init__(self, writer: Writer, saved: BackupContents) -> None:
        self.report = RestoreReport()
        self._writer = writer
        self._saved = saved
        self._model = writer.client.model
        self._held = writer.client.values
        self._targets: RestoreStep = {}
        for point in self._model.parameters:
            if point.key in saved.values:
                self._take(point, saved.values[point.key])
        for key in saved.values:
            if key in self._model.absent_parameters:
                self.report.dropped[key] = InvalidInputError("parameter_absent")

    def _take(self, point: Point, typed: object) -> None:
        """Store a backup's value as the target, as the instrument would hold it."""
        value, form = typed, point.format
        try:
            value = parse_value(form, typed)
            # Whether a text fits this instrument's encoding is checked later, in
            # `validate`.
            if isinstance(form, Text) and len(str(value)) <= form.limit:
                form = Text(2 * form.limit + 1, 4 * form.limit)
            self._targets[point] = form.decode(form.encode(value))
        except InvalidInputError as error:
            if re.fullmatch(r"channel[ _][1-4]", str(value).lower()) and (
                error.key == "not_an_option" and point.name.endswith("assignment")
            ):
                self.report.dropped[point.key] = InvalidInputError("channel_absent")
            else:
                self._refuse(point, error)

    def _refuse(self, point: Point, error: InvalidInputError) -> None:
        if point.key not in self._saved.out_of_range or error.key not in (
            "out_of_range",
            "range_unknown",
            "text_too_long",
        ):
            raise PointError(point.key, error) from error
        self.report.dropped[point.key] = error

    async def validate(self) -> None:
        """Read the current settings, and check the backup's values against them.

        Raise for a value that no instrument can have held, and skip a value that only
        this instrument cannot take.
        """
        async with self._writer.stop_signal.interruptible():
            await read_parameters(self._writer.client)
        self._skip_incomplete_groups()
        outcome = self._after(self._targets)
        for point, value in self._differing().items():
            try:
                self._writer.encode(point, value, outcome)
            except InvalidInputError as error:
                unused = any(outcome.get(key) is False for key in point.used_if)
                if unused or isinstance(point.format, Text):
                    self.report.dropped[point.key] = error
                else:
                    self._refuse(point, error)
        self._skip_incomplete_groups()
        for point, value in self._differing().items():
            try:
                self._writer.budget.check(point.key)
            except InstrumentError as error:
                raise PointError(point.key, error) from error
            self.report.differences[point.key] = (
                plain(self._held.get(point.key)),
                plain(value),
            )

    def _skip_incomplete_groups(self) -> None:
        dropped = self.report.dropped
        for group in self._model.together:
            if any(point.key in dropped for point in group):
                for point in self._differing().keys() & group:
                    dropped[point.key] = InvalidInputError("belongs_to_skipped")

    def _differing(self) -> RestoreStep:
        return {
            point: value
            for point, value in self._targets.items()
            if self._held.get(point.key) != value
            and point.key not in self.report.dropped
        }

    def _after(self, step: RestoreStep) -> dict[str, Value]:
        return self._held | {point.key: value for point, value in step.items()}

    def _steps(self) -> list[RestoreStep]:
        """Return the remaining writes. Ranges widen first, so no ends cross."""
        left = self._differing()
        groups = [
            {p: left.pop(p) for p in group if p in left}
            for group in self._model.together
        ]
        singles = sorted(left, key=lambda p: (bool(p.needs), self._narrows(p)))
        return [*({point: left[point]} for point in singles), *filter(None, groups)]

    def _narrows(self, point: Point) -> bool:
        current, target = self._held.get(point.key), self._targets[point]
        if not (isinstance(current, int | float) and isinstance(target, int | float)):
            return False
        return (target > current) == point.key.endswith(("_start", "_min"))

    def _is_safe(self, step: RestoreStep) -> bool:
        """Whether a step's values are in range, and it puts no other out of range."""
        after, keys = self._after(step), {point.key for point in step}
        return all(fits(point, after) for point in step) and all(
            fits(point, after) or not fits(point, self._held)
            for point in self._model.parameters
            if not keys.isdisjoint(point.needs)
        )

    async def write(self) -> None:
        """Write the settings: widen ranges, move the values in them, then narrow."""
        # The instrument may adjust values to a new range, which the second pass
        # corrects.
        for _ in range(2):
            steps = self._steps()
            if not steps:
                return
            while steps:
                step = next(filter(self._is_safe, steps), steps[0])
                steps.remove(step)
                await self._write(step)
            try:
                async with self._writer.stop_signal.interruptible():
                    await read_parameters(self._writer.client)
            except InstrumentError as error:
                raise PointError(
                    next(iter(step)).key, error, self.report.written
                ) from error

    async def _write(self, step: RestoreStep) -> None:
        report, (point, value) = self.report, next(iter(step.items()))
        try:
            if len(step) == 1:
                await self._writer.write(point, value)
            else:
                await self._writer.write_together(step)
        except InstrumentError as error:
            if isinstance(error, ReadOnlyError) or not isinstance(
                error, DroppedError | RefusedError | InvalidInputError
            ):
                raise PointError(point.key, error, report.written) from error
            report.dropped |= {each.key: error for each in step}
        else:
            report.written += [p.key for p in step if p.key not in report.written]
