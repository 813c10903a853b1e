"""The paper of a report: fonts, footer, headings and tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from secrets import token_hex
from typing import override
import unicodedata

from fpdf import FPDF, FontFace
from fpdf.fonts import TTFFont

from ..order import Order

FONTS = Path(__file__).parents[1] / "fonts"
FONT = "DejaVu"
# In millimetres.
MARGIN, FOOTER, ROW = 16, 22, 4.4
# A table's row cannot be longer than a page.
LONGEST_CELL = 1200
LONGEST_LINE = 200


class Paper(FPDF):
    """It reads the same in colour and in grey."""

    def __init__(self, order: Order, created: float) -> None:
        """Prepare the paper and the fonts."""
        super().__init__(format="Letter" if order.letter else "A4")
        self.say = order.wording
        self._created = created
        # The library would put the number of pages in place of any "{nb}" in a name.
        self._page_count = f"{{{token_hex(3)}}}"
        self.alias_nb_pages(self._page_count)
        self.add_font(FONT, "", FONTS / "DejaVuSans.ttf")
        self.add_font(FONT, "B", FONTS / "DejaVuSans-Bold.ttf")
        self.set_font(FONT, size=8)
        self.set_margins(MARGIN, MARGIN)
        self.set_auto_page_break(True, FOOTER)
        self.set_title(order.title)
        self.set_lang(order.wording.language)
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
        """Say on every page what this is not."""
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
        """Draw a table, of which the first `left` columns are no numbers."""
        self.set_draw_color(205)
        self.set_line_width(0.1)
        with self.table(
            col_widths=tuple(widths),
            text_align=[
                "L" if n < (left or len(widths)) else "R" for n in range(len(widths))
            ],
            v_align="T",
            line_height=ROW - 0.6,
            padding=(0.6, 1),
            borders_layout="HORIZONTAL_LINES" if headings else "NONE",
            first_row_as_headings=bool(headings),
            headings_style=FontFace(emphasis="B", fill_color=240, size_pt=7),
        ) as table:
            if headings:
                table.row([self.say(key) for key in headings])
            for row in rows:
                table.row([cell[:LONGEST_CELL] for cell in row])

    def more(self, count: int) -> None:
        """Say how many are not listed."""
        if count:
            self.paragraph(self.say("more", count=count))

    def style(self, size: float = 8, *, bold: bool = False, grey: int = 0) -> None:
        """Choose how text looks from now on."""
        self.set_font(FONT, "B" if bold else "", size)
        self.set_text_color(grey)

    def fitted(self, text: str, width: float) -> str:
        """Return a text without its middle, if it is wider. Its end has its number."""
        text = " ".join(text.split())
        keep = min(len(text), LONGEST_LINE) // 2
        shown = text
        while keep and self.get_string_width(shown) > width:
            shown, keep = f"{text[:keep]}…{text[-keep:]}", keep - 1
        return shown

    def text_right(self, x: float, y: float, text: str) -> None:
        """Write a text that ends here."""
        self.text(x - self.get_string_width(text), y, text)

    def rule(self, y: float, grey: int = 205, width: float = 0.1) -> None:
        """Draw a line across the page."""
        self.set_draw_color(grey)
        self.set_line_width(width)
        self.polyline([(self.l_margin, y), (self.l_margin + self.epw, y)])
