"""Numbers to compressed bytes and back, without loss.

The loops over values are those of builtins, because a year has six million for each
channel.
"""

from collections.abc import Sequence
from itertools import accumulate, compress, repeat
from operator import mul, ne, sub, truediv
import struct
import zlib

# The first byte says how the numbers are held. Below these, it counts the decimals
# of numbers that are held as steps of their last digit.
INTEGERS, SINGLES, DOUBLES = b"ifd"
MAX_DECIMALS = 4
MAX_EXACT_INTEGER = 2**52
# Of the single precision's range, all but its very end.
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
    """Return whole numbers, as the steps from one to the next."""
    steps = list(map(sub, numbers[1:], numbers, strict=False))
    # Steps above 0 have no sign that would fill all their bytes.
    least = min(steps, default=0)
    raised = list(map(sub, steps, repeat(least)))
    code = next(c for c in "BHIQ" if max(raised, default=0) < 256 ** struct.calcsize(c))
    return struct.pack("<qqc", numbers[0], least, code.encode()) + _deflate(
        code, raised
    )


def unpack_integers(packed: bytes) -> list[int]:
    """Undo `pack_integers`."""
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
    """Return the values in units of their last digit, if that loses nothing."""
    scale = 10**decimals
    steps = list(map(round, map(mul, values, repeat(scale))))
    return steps if list(map(truediv, steps, repeat(scale))) == values else None


def pack_numbers(values: list[float]) -> bytes:
    """Return finite numbers in the smallest form that gives them back."""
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
    """Undo `pack_numbers`. It is far quicker to leave a 32-bit float as it is."""
    form, data = packed[0], packed[1:]
    if form == DOUBLES:
        return _inflate("d", data)
    if form == SINGLES:
        return _shortest(_inflate("f", data)) if exact else _inflate("f", data)
    steps = unpack_integers(data)
    return steps if form == INTEGERS else list(map(truediv, steps, repeat(10**form)))
