"""The FISCHER TOUCH's parameters, with the range of values that each accepts."""

from dataclasses import dataclass
from typing import Literal

type Kind = Literal["word", "long", "float", "text"]
type Limits = tuple[float, float] | Literal["threshold", "span", "offset"]


@dataclass(frozen=True)
class Parameter:
    """One parameter of the table in chapter 4.2.8 of the manual."""

    number: int
    kind: Kind
    limits: Limits
    """The range of the value, or of a text's length.

    A name instead of numbers stands for limits that depend on the measuring range.
    """
    channel: int = 0

    @property
    def size(self) -> int:
        """Return the number of registers."""
        if self.kind == "text":
            return int(self.limits[1]) // 2 + 1
        return 1 if self.kind == "word" else 2


FLAG = (0, 1)
HOUR = (0, 3_600_000)
SCALE = (-999_999, 999_999)

# Address, parameter number, that number's step from channel to channel, kind, limits.
INPUT: list[tuple[int, int, int, Kind, Limits]] = [
    (11000, 21, 32, "text", (0, 8)),
    (11005, 244, 9, "word", FLAG),
    (11006, 246, 9, "float", (0, 20.5)),
    (11008, 245, 9, "float", (0, 20.5)),
    (11010, 248, 9, "float", (0, 10.5)),
    (11012, 247, 9, "float", (0, 10.5)),
    (11015, 412, 1, "word", FLAG),
    (11016, 24, 32, "word", (1, 6)),
    (11017, 23, 32, "word", (0, 3)),
    (11019, 51, 32, "float", "span"),
    (11021, 50, 32, "float", HOUR),
    (11023, 45, 32, "word", FLAG),
    (11024, 49, 32, "float", "threshold"),
    (11026, 43, 32, "word", FLAG),
    (11027, 47, 32, "float", "threshold"),
    (11029, 42, 32, "word", FLAG),
    (11030, 46, 32, "float", "threshold"),
    (11032, 44, 32, "word", FLAG),
    (11033, 48, 32, "float", "threshold"),
    (11035, 36, 32, "word", FLAG),
    (11036, 37, 32, "text", (0, 49)),
    (11061, 38, 32, "text", (0, 49)),
    (11086, 39, 32, "text", (0, 49)),
    (11111, 40, 32, "text", (0, 49)),
    (11136, 41, 32, "text", (0, 49)),
    (11161, 365, 11, "word", FLAG),
    (11162, 364, 11, "word", FLAG),
    (11163, 369, 11, "float", "threshold"),
    (11165, 368, 11, "float", "threshold"),
    (11167, 361, 11, "long", HOUR),
    (11169, 363, 11, "word", FLAG),
    (11170, 367, 11, "float", "threshold"),
    (11172, 366, 11, "float", "threshold"),
    (11174, 360, 11, "long", HOUR),
    (11176, 362, 11, "word", FLAG),
    (11177, 359, 11, "long", (0, 7_200_000)),
    (11179, 32, 32, "word", (0, 2)),
    (11180, 280, 1, "text", (0, 5)),
    (11183, 289, 4, "float", SCALE),
    (11185, 288, 4, "float", SCALE),
    (11187, 29, 32, "float", (0, 25)),
    (11189, 284, 1, "text", (0, 5)),
    (11192, 291, 4, "float", SCALE),
    (11194, 290, 4, "float", SCALE),
    (11196, 33, 32, "float", (-10_000, 10_000)),
    (11198, 28, 32, "long", (0, 30_000)),
    (11200, 30, 32, "float", "offset"),
    (11202, 31, 32, "word", FLAG),
]
OUTPUT_CURRENTS = {15002: 182, 15004: 181, 15010: 176, 15012: 175, 15018: 173}
OUTPUT_VOLTAGES = {15006: 186, 15008: 185, 15014: 188, 15016: 187, 15020: 189}
# By address: the parameter number, and the highest valid code.
DISPLAY = {
    10021: (306, 1),
    10022: (307, 1),
    10023: (19, 7),
    10024: (304, 1),
    10025: (350, 1),
    10026: (347, 1),
    10027: (354, 1),
    10028: (353, 6),
    10029: (409, 8),
    10030: (348, 1),
    10039: (341, 1),
    10040: (340, 1),
    10041: (342, 1),
}


def parameter_table(channels: int, switch_outputs: int) -> dict[int, Parameter]:
    """Return the parameters by address."""
    table = {10000: Parameter(305, "text", (0, 29))}
    table |= {at: Parameter(n, "word", (0, top)) for at, (n, top) in DISPLAY.items()}
    for i in range(4):
        table[10031 + 2 * i] = Parameter(308 + 8 * i, "word", FLAG)
        table[10032 + 2 * i] = Parameter(315 + 8 * i, "word", (0, 19))
        for at, number in enumerate((309, 314, 311, 312, 310, 313), 10042 + 6 * i):
            table[at] = Parameter(number + 8 * i, "word", FLAG)
        table[10066 + i] = Parameter(343 + i, "word", FLAG)
    for i in range(channels):
        for at, number, step, kind, limits in INPUT:
            table[at + 1000 * i] = Parameter(number + step * i, kind, limits, i + 1)
        table[15000 + 25 * i] = Parameter(174 + 18 * i, "word", (0, channels))
        table[15001 + 25 * i] = Parameter(183 + 18 * i, "word", FLAG)
        for rows, top in ((OUTPUT_CURRENTS, 21.5), (OUTPUT_VOLTAGES, 10.5)):
            for at, number in rows.items():
                table[at + 25 * i] = Parameter(number + 18 * i, "float", (0, top))
    for i in range(switch_outputs):
        table[16000 + 9 * i] = Parameter(148 + 6 * i, "word", (0, channels))
        table[16001 + 9 * i] = Parameter(150 + 6 * i, "word", FLAG)
        table[16002 + 9 * i] = Parameter(149 + 6 * i, "word", FLAG)
        table[16003 + 9 * i] = Parameter(152 + 6 * i, "float", "threshold")
        table[16005 + 9 * i] = Parameter(153 + 6 * i, "float", "threshold")
        table[16007 + 9 * i] = Parameter(151 + 6 * i, "long", (0, 10_800_000))
    return table
