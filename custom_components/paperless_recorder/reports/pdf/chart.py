"""Draw a channel's chart with its range, so that it is also legible in grey."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
import math

from ...const import SECONDS_PER_DAY
from ..analysis.figures import Figures
from ..analysis.trace import Trace
from ..data_types import Period
from ..wording import Wording
from .layout import PageLayout

LINE_COLOR, LIMIT_COLOR, BAND_COLOR = (0, 60, 120), (150, 20, 20), (228, 244, 228)
GAP_GREY, GRID_GREY, HATCH_GREY = 170, 215, 110
# In millimetres.
AXIS, ABOVE, BELOW = 15, 7, 5
MIN_WIDTH = 0.25
HATCH_STEP = 1.5
TIME_STEP_SECONDS = (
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
MAX_TICKS = 8


def chart_height(charts: int) -> float:
    """Return a chart's height in millimetres, given the number of charts."""
    return 70 if charts < 3 else 50 if charts < 9 else 36


def _value_ticks(low: float, high: float) -> list[float]:
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin = max(1, abs(low) * 1e-6)
        low, high = low - margin, high + margin
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(n * power for n in (1, 2, 5, 10, 20) if n * power * 6 >= high - low)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _time_ticks(period: Period, wording: Wording) -> Iterator[tuple[float, str]]:
    """Yield round times of the local clock."""
    wanted = period.seconds / MAX_TICKS
    step = next(
        (s for s in TIME_STEP_SECONDS if s >= wanted),
        math.ceil(wanted / SECONDS_PER_DAY) * SECONDS_PER_DAY,
    )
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
    """One channel's chart, which begins at the page's present position."""

    def __init__(
        self,
        pdf: PageLayout,
        figures: Figures,
        period: Period,
        height: float,
        suspended: Sequence[Period],
    ) -> None:
        """Take a channel that has values, and the times in which it was suspended."""
        self._pdf = pdf
        self._figures = figures
        self._period = period
        self._suspended = suspended
        self._bands = figures.excursions.bands
        extremes = [each.value for each in (figures.minimum, figures.maximum) if each]
        extremes += [limit for _, each in self._bands for limit in each.given]
        # So that no limit lies on the frame.
        margin = (max(extremes) - min(extremes)) / 50
        self._ticks = _value_ticks(min(extremes) - margin, max(extremes) + margin)
        self._left, self._top = pdf.l_margin + AXIS, pdf.y + ABOVE
        self._width, self._height = pdf.epw - AXIS, height - ABOVE - BELOW

    def _x(self, time: float) -> float:
        return (
            self._left
            + self._width * (time - self._period.start) / self._period.seconds
        )

    def _y(self, value: float) -> float:
        low, high = self._ticks[0], self._ticks[-1]
        return self._top + self._height * (high - min(max(value, low), high)) / (
            high - low
        )

    def draw(self) -> None:
        """Draw the chart, and move the page's position below it."""
        pdf = self._pdf
        with pdf.local_context():
            self._draw_areas()
            self._draw_hatching()
        with pdf.local_context():
            self._draw_axes()
            self._draw_lines()
        pdf.set_y(self._top + self._height + BELOW)

    def _fill(self, start: float, end: float, top: float, height: float) -> None:
        width = max(self._x(end) - self._x(start), MIN_WIDTH)
        self._pdf.rect(self._x(start), top, width, height, "F")

    def _draw_areas(self) -> None:
        pdf, figures = self._pdf, self._figures
        pdf.set_fill_color(*BAND_COLOR)
        for time, limits in self._bands:
            bottom, top = map(self._y, limits.bounds)
            self._fill(time.start, time.end, top, bottom - top)
        pdf.set_fill_color(GAP_GREY)
        for gap in figures.trace.gaps:
            self._fill(gap.start, gap.end, self._top, self._height)
        pdf.set_fill_color(*LIMIT_COLOR)
        for each in figures.excursions.marks:
            self._fill(each.start, each.end, self._top - 1.4, 1.4)

    def _draw_hatching(self) -> None:
        """Draw diagonal lines over the suspended times."""
        pdf, top, height = self._pdf, self._top, self._height
        columns: list[list[float]] = []
        for left, right in sorted(
            (self._x(e.start), self._x(e.end)) for e in self._suspended
        ):
            if columns and left - columns[-1][1] < MIN_WIDTH:
                columns[-1][1] = max(columns[-1][1], right)
            else:
                columns.append([left, max(right, left + MIN_WIDTH)])
        pdf.set_draw_color(HATCH_GREY)
        pdf.set_line_width(0.15)
        for left, right in columns:
            first = math.floor(left / HATCH_STEP) + 1
            for number in range(first, math.ceil((right + height) / HATCH_STEP)):
                # The line begins at the top at `x`, and falls towards the left.
                x = number * HATCH_STEP
                ends = min(x, right), max(x - height, left)
                pdf.polyline([(end, top + x - end) for end in ends])

    def _draw_axes(self) -> None:
        pdf, say, figures = self._pdf, self._pdf.say, self._figures
        left, top, right = self._left, self._top, self._left + self._width
        pdf.style(6.5)
        pdf.set_draw_color(GRID_GREY)
        pdf.set_line_width(0.1)
        for value in self._ticks:
            y = self._y(value)
            pdf.polyline([(left, y), (right, y)])
            pdf.text_right(left - 1.5, y + 0.8, say.number(value, 10))
        for time, label in _time_ticks(self._period, say):
            x = self._x(time)
            pdf.polyline([(x, top), (x, top + self._height)])
            pdf.text(
                x - pdf.get_string_width(label) / 2, top + self._height + 3.2, label
            )
        pdf.rect(left, top, self._width, self._height)
        if self._bands:
            limits = say.range(self._bands[-1][1], figures.unit, delay=True)
            pdf.text_right(right, top - 2.2, pdf.fitted(limits, 0.4 * self._width))
        pdf.style(7.5, bold=True)
        pdf.text(left, top - 2.2, pdf.fitted(figures.label, 0.58 * self._width))

    def _draw_lines(self) -> None:
        pdf, figures = self._pdf, self._figures
        with pdf.local_context(draw_color=LIMIT_COLOR, line_width=0.25):
            pdf.set_dash_pattern(1.5, 1)
            for time, limits in self._bands:
                for y in map(self._y, limits.given):
                    pdf.polyline([(self._x(time.start), y), (self._x(time.end), y)])
        pdf.set_draw_color(*LINE_COLOR)
        with pdf.local_context(
            line_width=0.2, stroke_join_style="round", stroke_cap_style="round"
        ):
            self._draw_trace(figures.trace)
        with pdf.local_context(line_width=0.15):
            pdf.set_dash_pattern(0.3, 0.5)
            self._draw_trace(figures.unverified)

    def _draw_trace(self, trace: Trace) -> None:
        for stroke in trace.strokes():
            self._pdf.polyline(
                [(self._x(time), self._y(value)) for time, value in stroke]
            )
