"""Draw the trends of some channels with one unit."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
import math

from fpdf import FPDF

from ..figures import Figures
from ..order import Period
from ..wording import Wording

# They stay apart for most kinds of colour blindness.
COLORS = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (204, 121, 167),
    (86, 180, 233),
    (120, 70, 20),
    (0, 0, 0),
    (120, 60, 200),
)
LIMIT_COLOR = (200, 30, 30)
GAP_GREY, GRID_GREY = 228, 205

# In millimetres.
HEIGHT, AXIS, LINE = 48, 17, 4.2
LEGEND_COLUMNS = 4
NARROWEST_GAP = 0.25

DAY = 86400
TIME_STEPS = (
    1,
    5,
    15,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    3600,
    7200,
    10800,
    21600,
    43200,
)
MOST_TICKS = 8


def chart_height(lines: int) -> float:
    """Return what a chart takes of the page."""
    return HEIGHT + LINE * (3 + math.ceil(lines / LEGEND_COLUMNS))


def _value_ticks(low: float, high: float) -> list[float]:
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin = max(1, abs(low) * 1e-6)
        low, high = low - margin, high + margin
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(n * power for n in (1, 2, 5, 10, 20) if n * power * 6 >= high - low)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _time_ticks(period: Period, wording: Wording) -> Iterator[tuple[float, str]]:
    """Yield round times of the local clock."""
    wanted = period.seconds / MOST_TICKS
    step = next((s for s in TIME_STEPS if s >= wanted), math.ceil(wanted / DAY) * DAY)
    first = wording.local(period.start)
    tick = datetime.combine(first, datetime.min.time(), wording.zone)
    tick += timedelta(seconds=(first - tick).total_seconds() // step * step)
    while (time := tick.timestamp()) <= period.end:
        # A time that summer time skips would come out as another.
        if time >= period.start and wording.local(time).hour == tick.hour:
            pattern = "%H:%M:%S" if step < 60 else "%H:%M"
            is_midnight = tick.time() == datetime.min.time()
            yield time, tick.strftime(wording("date") if is_midnight else pattern)
        tick += timedelta(seconds=step)


class Chart:
    """One chart, from the page's present height on."""

    def __init__(
        self, pdf: FPDF, lines: Sequence[Figures], period: Period, wording: Wording
    ) -> None:
        """Take channels that have values."""
        self._pdf = pdf
        self._lines = lines
        self._period = period
        self._wording = wording
        self._limits = {limit for each in lines for limit in each.limits.given}
        extremes = [e.value for f in lines for e in (f.minimum, f.maximum) if e]
        extremes += self._limits
        self._ticks = _value_ticks(min(extremes), max(extremes))
        self._left, self._top = pdf.l_margin + AXIS, pdf.y + 1.5 * LINE
        self._width = pdf.epw - AXIS

    def _x(self, time: float) -> float:
        return (
            self._left
            + self._width * (time - self._period.start) / self._period.seconds
        )

    def _y(self, value: float) -> float:
        low, high = self._ticks[0], self._ticks[-1]
        return self._top + HEIGHT * (high - value) / (high - low)

    def draw(self) -> None:
        """Draw it, and move on to below it."""
        pdf, bottom = self._pdf, self._pdf.y + chart_height(len(self._lines))
        with pdf.local_context():
            pdf.set_font_size(7)
            self._draw_gaps()
            self._draw_axes()
            self._draw_limits()
            for index, figures in enumerate(self._lines):
                self._draw_line(index, figures)
        pdf.set_y(bottom)

    def _draw_gaps(self) -> None:
        self._pdf.set_fill_color(GAP_GREY)
        for gap in {gap for each in self._lines for gap in each.trace.gaps}:
            width = max(self._x(gap.end) - self._x(gap.start), NARROWEST_GAP)
            self._pdf.rect(self._x(gap.start), self._top, width, HEIGHT, "F")
        self._pdf.set_fill_color(0)

    def _draw_axes(self) -> None:
        pdf, left, top = self._pdf, self._left, self._top
        pdf.set_draw_color(GRID_GREY)
        pdf.set_line_width(0.1)
        for value in self._ticks:
            y, label = self._y(value), self._wording.number(value, 10)
            self._rule(left, y, left + self._width, y)
            pdf.text(left - 1.5 - pdf.get_string_width(label), y + 0.9, label)
        for time, label in _time_ticks(self._period, self._wording):
            x = self._x(time)
            self._rule(x, top, x, top + HEIGHT)
            pdf.text(x - pdf.get_string_width(label) / 2, top + HEIGHT + 3.5, label)
        pdf.rect(left, top, self._width, HEIGHT)
        if unit := self._lines[0].unit:
            pdf.text(left, top - 1.5, self._fitted(unit, self._width))

    def _draw_limits(self) -> None:
        pdf = self._pdf
        with pdf.local_context(draw_color=LIMIT_COLOR, line_width=0.25):
            pdf.set_dash_pattern(1.5, 1)
            for y in map(self._y, self._limits):
                self._rule(self._left, y, self._left + self._width, y)

    def _draw_line(self, index: int, figures: Figures) -> None:
        pdf = self._pdf
        pdf.set_draw_color(*COLORS[index])
        pdf.set_line_width(0.25)
        with pdf.local_context(stroke_join_style="round", stroke_cap_style="round"):
            for stroke in figures.trace.strokes():
                pdf.polyline(
                    [(self._x(time), self._y(value)) for time, value in stroke]
                )
        with pdf.local_context(line_width=0.15):
            pdf.set_dash_pattern(0.3, 0.5)
            for stroke in figures.unverified.strokes():
                pdf.polyline(
                    [(self._x(time), self._y(value)) for time, value in stroke]
                )
        row, column = divmod(index, LEGEND_COLUMNS)
        width = self._width / LEGEND_COLUMNS
        x, y = self._left + column * width, self._top + HEIGHT + LINE * (row + 2)
        pdf.set_line_width(0.8)
        self._rule(x, y - 0.9, x + 4, y - 0.9)
        pdf.text(x + 5.5, y, self._fitted(figures.source.name, width - 7))

    def _rule(self, x1: float, y1: float, x2: float, y2: float) -> None:
        self._pdf.polyline([(x1, y1), (x2, y2)])

    def _fitted(self, text: str, width: float) -> str:
        while self._pdf.get_string_width(text) > width:
            text = text[:-2] + "…"
        return text
