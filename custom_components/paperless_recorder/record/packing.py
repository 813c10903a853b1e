"""Compress a series' numbers without loss, and unpack them again.

Builtins do the loops, because a year has six million values for each channel.
"""

from collections.abc import Sequence
from itertools import accumulate, compress, repeat
from operator import mul, ne, sub, truediv
import struct
import zlib

# The first byte of packed numbers is one of these letters. Or else it is a count of
# decimals, and the numbers are stored as integers in units of their last digit.
INTEGERS, SINGLES, DOUBLES = b"ifd"
MAX_DECIMALS = 4
MAX_EXACT_INTEGER = 2**52
# Just below the largest 32-bit float, so that rounding cannot overflow.
MAX_SINGLE = 3.4e38
SAMPLE_VALUES = 8


def _deflate(code: str, numbers: Sequence[float]) -> bytes:
    """Compress all first bytes of the numbers, then all second ones, and so on."""
    data, width = struct.pack(f"<{len(numbers)}{code}", *numbers), struct.calcsize(code)
    planes = [data[at::width] for at in range(width)]
    # In a deflate block of its own, a plane of noise is stored as it is. That is
    # smaller and quicker to read, but each block costs a few bytes.
    deflate = zlib.compressobj(4)
    apart = [deflate.compress(each) + deflate.flush(zlib.Z_BLOCK) for each in planes]
    together = zlib.compress(b"".join(planes), 4)
    return min(together, b"".join(apart) + deflate.flush(), key=len)


def _inflate(code: str, packed: bytes) -> tuple[float, ...]:
    planes, width = zlib.decompress(packed), struct.calcsize(code)
    data, count = bytearray(len(planes)), len(planes) // width
    for at in range(width):
        data[at::width] = planes[at * count : (at + 1) * count]
    return struct.unpack(f"<{count}{code}", data)


def pack_integers(numbers: Sequence[int]) -> bytes:
    """Pack integers as the steps from one to the next."""
    steps = list(map(sub, numbers[1:], numbers, strict=False))
    # A negative step would fill its high bytes, so the least step is subtracted.
    least = min(steps, default=0)
    raised = list(map(sub, steps, repeat(least)))
    code = next(c for c in "BHIQ" if max(raised, default=0) < 256 ** struct.calcsize(c))
    return struct.pack("<qqc", numbers[0], least, code.encode()) + _deflate(
        code, raised
    )


def unpack_integers(packed: bytes) -> list[int]:
    """Return the integers that `pack_integers` has packed."""
    first, least, code = struct.unpack_from("<qqc", packed)
    raised = _inflate(code.decode(), packed[struct.calcsize("<qqc") :])
    return list(accumulate(map(sub, raised, repeat(-least)), initial=first))


def _singles(values: Sequence[float]) -> tuple[float, ...]:
    layout = f"<{len(values)}f"
    return struct.unpack(layout, struct.pack(layout, *values))


def _shortest(singles: Sequence[float], digits: int = 6) -> list[float]:
    """Return for each 32-bit float the shortest decimal that has the same bits."""
    text = (f"%.{digits}g " * len(singles)) % tuple(singles)
    values = list(map(float, text.split()))
    missed = list(
        compress(range(len(values)), map(ne, _singles(values), singles, strict=True))
    )
    if missed:
        longer = _shortest([singles[at] for at in missed], digits + 1)
        for at, value in zip(missed, longer, strict=True):
            values[at] = value
    return values


def as_shortest_decimals(numbers: Sequence[float]) -> list[float]:
    """Return 32-bit floats as their entities show them."""
    # In another unit, a number can be too large for 32 bits.
    shortest = iter(_shortest(_singles([n for n in numbers if abs(n) < 1e38])))
    return [next(shortest) if abs(n) < 1e38 else n for n in numbers]


def _as_steps(values: list[float], decimals: int) -> list[int] | None:
    """Return values as integers in units of their last digit, or None if lossy."""
    scale = 10**decimals
    steps = list(map(round, map(mul, values, repeat(scale))))
    return steps if list(map(truediv, steps, repeat(scale))) == values else None


def pack_numbers(values: list[float]) -> bytes:
    """Pack finite numbers in the smallest form that loses nothing."""
    size = max(map(abs, (min(values), max(values))))
    if size < MAX_EXACT_INTEGER and set(map(type, values)) == {int}:
        return bytes([INTEGERS]) + pack_integers(list(map(int, values)))
    for decimals in range(MAX_DECIMALS + 1):
        if (
            size * 10**decimals < MAX_EXACT_INTEGER
            and _as_steps(values[-SAMPLE_VALUES:], decimals)
            and (steps := _as_steps(values, decimals))
        ):
            return bytes([decimals]) + pack_integers(steps)
    if size < MAX_SINGLE and _shortest(_singles(values)) == values:
        return bytes([SINGLES]) + _deflate("f", values)
    return bytes([DOUBLES]) + _deflate("d", values)


def unpack_numbers(packed: bytes, *, exact: bool = True) -> Sequence[float]:
    """Return the numbers that `pack_numbers` has packed.

    Without `exact`, 32-bit floats are not rounded to their shortest decimals, which is
    far quicker.
    """
    form, data = packed[0], packed[1:]
    if form == DOUBLES:
        return _inflate("d", data)
    if form == SINGLES:
        return _shortest(_inflate("f", data)) if exact else _inflate("f", data)
    steps = unpack_integers(data)
    return steps if form == INTEGERS else list(map(truediv, steps, repeat(10**form)))
