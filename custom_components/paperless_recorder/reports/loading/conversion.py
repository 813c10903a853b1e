"""Convert a channel's history into the unit that its entity shows now."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
import math

from homeassistant.const import UnitOfTemperature

from ...channels.units import conversion
from ...record.journal import JournalEntry
from ...record.segment import OK, Numbers, Packed, Segment
from ..data_types import HourlyStatistics, SourceEntity

type Convert = Callable[[float], float]


def in_present_unit(
    source: SourceEntity,
    parts: Iterable[Segment | Packed | HourlyStatistics | JournalEntry],
) -> Iterator[Segment | Packed | HourlyStatistics | JournalEntry]:
    """Yield a history in the entity's present unit, where that can be converted."""
    converter = cache(lambda unit: conversion(source.device_class, unit, source.unit))
    for part in parts:
        if (
            isinstance(part, JournalEntry)
            or part.unit == source.unit
            or not (convert := converter(part.unit))
        ):
            yield part
        elif isinstance(part, HourlyStatistics):
            low, high = sorted((convert(part.low), convert(part.high)))
            growth = convert(part.growth) - convert(0) if part.growth else 0
            yield HourlyStatistics(
                part.start, low, convert(part.mean), high, growth, source.unit
            )
        elif isinstance(part, Packed) and _is_linear(convert):
            yield _packed(part, convert, source.unit)
        else:
            yield _segment(part.open(), convert, source.unit)


def is_convertible(source: SourceEntity, unit: str | None) -> bool:
    """Whether values in `unit` can be converted into the entity's present unit."""
    return conversion(source.device_class, unit, source.unit) is not None


def _is_linear(convert: Convert) -> bool:
    one, two, hundred = map(convert, (1, 2, 100))
    return one < two and math.isclose(hundred - one, 99 * (two - one), rel_tol=1e-6)


def _segment(segment: Segment, convert: Convert, unit: str | None) -> Segment:
    if segment.status == OK:
        with suppress(ValueError, ZeroDivisionError):
            states = [str(convert(float(state))) for state in segment.states]
            return replace(segment, states=states, unit=unit)
    return segment


def _packed(packed: Packed, convert: Convert, unit: str | None) -> Packed:
    old = packed.summary
    seconds, offset = old.until - old.start, convert(0)
    factor = (convert(1000) - offset) / 1000
    # Both sums stand for the temperature itself, whatever its unit.
    reaction = {
        UnitOfTemperature.CELSIUS.value: old.reaction_if_celsius,
        UnitOfTemperature.FAHRENHEIT.value: old.reaction_if_fahrenheit,
    }.get(packed.unit or "", math.nan)
    summary = old._replace(
        first=convert(old.first),
        last=convert(old.last),
        low=convert(old.low),
        high=convert(old.high),
        area=old.area * factor + seconds * offset,
        reaction_if_celsius=reaction,
        reaction_if_fahrenheit=reaction,
    )

    def numbers() -> Numbers:
        times, values, _ = packed.numbers()
        return Numbers(times, [value * factor + offset for value in values], False)

    return Packed(
        summary, unit, lambda: _segment(packed.open(), convert, unit), numbers
    )
