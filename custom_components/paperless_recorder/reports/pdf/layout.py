"""The page layout of a report: fonts, footer, headings and tables."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from secrets import token_hex
from typing import cast, override
import unicodedata

from fpdf import FPDF
from fpdf.fonts import TTFFont

from ..request import Cover
from ..wording import Wording

FONTS = Path(__file__).parents[1] / "fonts"
FONT = "DejaVu"
# In millimetres.
MARGIN, FOOTER, ROW, LINE = 16, 22, 4.4, 3.8
# A table's row cannot be longer than a page.
MAX_CELL_LENGTH, MAX_CELL_LINES = 1200, 58
MAX_LINE_LENGTH = 200

type Columns = Sequence[tuple[float, float]]


def _height(cells: Sequence[Sequence[str]]) -> float:
    return max(map(len, cells)) * LINE + 1.2


class PageLayout(FPDF):
    """A PDF with the report's fonts and footer, and helpers for its tables."""

    def __init__(self, cover: Cover, wording: Wording, created: float) -> None:
        """Set the page size, the fonts and the document's properties."""
        super().__init__(format="Letter" if cover.is_letter else "A4")
        self.say = wording
        self._created = created
        self._widths: dict[tuple[str, str, float], float] = {}
        # The library would put the number of pages in place of any "{nb}" in a name.
        self._page_count = f"{{{token_hex(3)}}}"
        self.alias_nb_pages(self._page_count)
        self.add_font(FONT, "", FONTS / "DejaVuSans.ttf")
        self.add_font(FONT, "B", FONTS / "DejaVuSans-Bold.ttf")
        self.set_font(FONT, size=8)
        self.set_margins(MARGIN, MARGIN)
        self.set_auto_page_break(True, FOOTER)
        self.set_title(cover.title)
        self.set_lang(wording.language)
        self.set_creator("Paperless Recorder")

    @override
    def normalize_text(self, text: str) -> str:
        """Put a mark in place of a character that the font lacks."""
        font = self.current_font
        assert isinstance(font, TTFFont)
        return "".join(
            each if each == "\n" or ord(each) in font.cmap else "\ufffd"
            for each in unicodedata.normalize("NFC", text)
        )

    @override
    def footer(self) -> None:
        """Draw the disclaimer, the page number and the time of creation."""
        self.set_y(4 - FOOTER)
        self.set_font(FONT, size=6.5)
        self.set_text_color(90)
        self.paragraph(self.say("disclaimer"), 3)
        self.paragraph(
            self.say(
                "footer",
                page=self.page_no(),
                pages=self._page_count,
                created=self.say.moment(self._created, zone=True),
            ),
            3,
        )

    def paragraph(self, text: str, height: float = ROW) -> None:
        """Write a text over the whole width."""
        self.multi_cell(0, height, text, align="L", new_x="LMARGIN", new_y="NEXT")

    def heading(self, key: str, room: float = 5 * ROW) -> None:
        """Begin a section, on a new page unless it has this much room."""
        if self.will_page_break(room + 10):
            self.add_page()
        self.ln(3)
        self.set_font(FONT, "B", 10.5)
        self.paragraph(self.say(key), 6.5)
        self.set_font(FONT, size=8)

    def rows(
        self,
        headings: Sequence[str],
        widths: Sequence[float],
        rows: Iterable[Sequence[str]],
        left: int | None = None,
    ) -> None:
        """Draw a table. The first `left` columns are aligned left, the rest right."""
        scale = self.epw / sum(widths)
        edges = list(accumulate((w * scale for w in widths), initial=self.l_margin))
        columns, left = list(pairwise(edges)), left or len(widths)
        needs_head = bool(headings)
        for row in rows:
            self.style()
            cells = self._wrapped(row, columns)
            if self.will_page_break(_height(cells) + 2 * ROW * needs_head):
                self.add_page()
                needs_head = bool(headings)
            if needs_head:
                self.style(7, bold=True)
                head, needs_head = (
                    self._wrapped(map(self.say, headings), columns),
                    False,
                )
                self.set_fill_color(240)
                self.rect(self.l_margin, self.y, self.epw, _height(head), "F")
                self._row(head, columns, left)
                self.style()
            self._row(cells, columns, left)
            if headings:
                self.rule(self.y)

    def _wrapped(self, cells: Iterable[str], columns: Columns) -> list[list[str]]:
        """Return each cell's lines. The library's own tables are too slow."""
        wrapped = []
        for cell, (start, end) in zip(cells, columns, strict=True):
            lines = cell[:MAX_CELL_LENGTH].split("\n")
            if max(map(self.get_string_width, lines)) > end - start - 2 * self.c_margin:
                broken = self.multi_cell(
                    end - start,
                    text=cell[:MAX_CELL_LENGTH],
                    dry_run=True,
                    output="LINES",
                )
                lines = cast(list[str], broken)
            wrapped.append(lines[:MAX_CELL_LINES])
        return wrapped

    def _row(self, cells: list[list[str]], columns: Columns, left: int) -> None:
        for column, (start, end) in enumerate(columns):
            for number, line in enumerate(cells[column], 1):
                y = self.y + number * LINE - 0.4
                if column < left:
                    self.text(start + self.c_margin, y, line)
                else:
                    self.text_right(end - self.c_margin, y, line)
        self.set_y(self.y + _height(cells))

    def more(self, count: int) -> None:
        """Write how many further rows a table has left out, if any."""
        if count:
            self.paragraph(self.say("more", count=count))

    def style(self, size: float = 8, *, bold: bool = False, grey: int = 0) -> None:
        """Set the size, weight and grey of the text that follows."""
        self.set_font(FONT, "B" if bold else "", size)
        self.set_text_color(grey)

    def fitted(self, text: str, width: float) -> str:
        """Shorten a text in its middle to fit, since a name ends in its number."""
        text = " ".join(text.split())
        keep = min(len(text), MAX_LINE_LENGTH) // 2
        shown = text
        while keep and self.get_string_width(shown) > width:
            shown, keep = f"{text[:keep]}…{text[-keep:]}", keep - 1
        return shown

    def text_right(self, x: float, y: float, text: str) -> None:
        """Write a text so that it ends at `x`."""
        # The days of a year have thousands of numbers, but few different ones.
        if (key := (text, self.font_style, self.font_size_pt)) not in self._widths:
            self._widths[key] = self.get_string_width(text)
        self.text(x - self._widths[key], y, text)

    def rule(self, y: float, grey: int = 205, width: float = 0.1) -> None:
        """Draw a line across the page."""
        self.set_draw_color(grey)
        self.set_line_width(width)
        self.polyline([(self.l_margin, y), (self.l_margin + self.epw, y)])
