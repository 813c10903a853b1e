"""Draw the PDF's table of days, with each channel's minimum, mean and maximum."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import batched

from ..analysis.figures import Figures
from ..analysis.verdict import MIN_COVERAGE
from .layout import PageLayout

CHANNELS_PER_TABLE = 4
# In millimetres.
DATE, LINE = 18, 3.4


def draw_days(
    pdf: PageLayout, edges: Sequence[float], parts: Sequence[Figures]
) -> None:
    """Draw the tables of days. fpdf2's own tables would take minutes for a year."""
    if not (edges and parts):
        return
    pdf.heading("days", 10 * LINE)
    pdf.paragraph(pdf.say("days_legend"))
    dates = [pdf.say.local(start).strftime(pdf.say("date")) for start in edges[:-1]]
    for group in batched(parts, CHANNELS_PER_TABLE, strict=False):
        for index, date in enumerate(dates):
            if full := pdf.will_page_break(LINE if index else 8 * LINE):
                pdf.add_page()
            if full or not index:
                _head(pdf, group)
            _day(pdf, group, index, date, edges)
    pdf.style()


def _right(pdf: PageLayout, column: int, third: int) -> float:
    width = (pdf.epw - DATE) / CHANNELS_PER_TABLE
    return pdf.l_margin + DATE + column * width + 2 + (third + 1) * (width - 3) / 3


def _head(pdf: PageLayout, group: Sequence[Figures]) -> None:
    y, width = pdf.y + 2 * LINE, (pdf.epw - DATE) / CHANNELS_PER_TABLE - 3
    for column, part in enumerate(group):
        pdf.style(6.5, bold=True)
        pdf.text_right(_right(pdf, column, 2), y - 0.6, pdf.fitted(part.label, width))
        pdf.style(6.5)
        for third, key in enumerate(("min", "mid", "max")):
            pdf.text_right(_right(pdf, column, third), y + LINE - 0.9, pdf.say(key))
    pdf.set_y(y + LINE)
    pdf.rule(pdf.y, 0, 0.2)


def _day(
    pdf: PageLayout,
    group: Sequence[Figures],
    index: int,
    date: str,
    edges: Sequence[float],
) -> None:
    say, y = pdf.say, pdf.y + LINE - 0.9
    pdf.style(6.5)
    pdf.text(pdf.l_margin + 1, y, date)
    for column, part in enumerate(group):
        days, cells = part.days, ["-"] * 3
        if days and days.has(index):
            mark = "*" * (days.coverage(index) < MIN_COVERAGE)
            cells = [
                say.number(days.low[index], 5),
                mark + say.number(days.mean(index), 4),
                say.number(days.high[index], 5),
            ]
        marks = part.excursions.marks
        at = bisect_right(marks, edges[index], key=lambda each: each.end)
        pdf.style(6.5, bold=at < len(marks) and marks[at].start < edges[index + 1])
        for third, cell in enumerate(cells):
            pdf.text_right(_right(pdf, column, third), y, cell)
    pdf.set_y(pdf.y + LINE)
    pdf.rule(pdf.y, 225)
