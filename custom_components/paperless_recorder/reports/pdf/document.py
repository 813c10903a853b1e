"""The PDF. Importing this loads fpdf2, so that waits until a report is made."""

from collections.abc import Iterable, Sequence
from itertools import batched
import math
from pathlib import Path
from secrets import token_hex
from typing import override
import unicodedata

from fpdf import FPDF, FontFace
from fpdf.fonts import TTFFont

from ...alarms.waiting import Alarm
from ..figures import Extreme, Figures
from ..findings import Change, Findings
from ..incidents import Incident
from ..order import Order
from .chart import COLORS, Chart, chart_height

FONTS = Path(__file__).parents[1] / "fonts"
FONT = "DejaVu"
# In millimetres.
MARGIN, FOOTER, ROW = 16, 22, 4.4
# A table's row cannot be longer than a page.
LONGEST_CELL = 1200


class Document(FPDF):
    """One report."""

    def __init__(self, order: Order, created: float) -> None:
        """Prepare the paper and the fonts."""
        super().__init__(format="Letter" if order.letter else "A4")
        self._order = order
        self._say = order.wording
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
        self._paragraph(self._say("disclaimer"), 3)
        self._paragraph(
            self._say(
                "footer",
                page=self.page_no(),
                pages=self._page_count,
                created=self._say.moment(self._created, zone=True),
            ),
            3,
        )

    def render(self, findings: Findings, notes: Sequence[str]) -> bytes:
        """Return the file."""
        parts = [part for each in findings.channels.values() for part in each]
        self.add_page()
        self.set_font(FONT, "B", 16)
        self._paragraph(self._order.title, 8)
        self.set_font(FONT, size=8)
        self.ln(1)
        self._head(findings)
        if notes:
            self._heading("notes")
            for note in notes:
                self._paragraph(note)
        self._trends([part for part in parts if part.minimum])
        self._figures([part for part in parts if not part.source.is_counter])
        self._counters([part for part in parts if part.source.is_counter])
        self._incidents(findings)
        if changes := findings.limit_changes.kept():
            self._heading("limit_changes")
            self._table(
                ("time", "name", "before", "after"),
                (3, 5, 2, 2),
                (
                    [self._say.moment(c.time), c.name, c.before or "", c.after]
                    for c in changes
                ),
            )
            self._more(findings.limit_changes.count - len(changes))
        return bytes(self.output())

    def _paragraph(self, text: str, height: float = ROW) -> None:
        self.multi_cell(0, height, text, align="L", new_x="LMARGIN", new_y="NEXT")

    def _heading(self, key: str, room: float = 5 * ROW) -> None:
        if self.will_page_break(room + 10):
            self.add_page()
        self.ln(3)
        self.set_font(FONT, "B", 10.5)
        self._paragraph(self._say(key), 6.5)
        self.set_font(FONT, size=8)

    def _table(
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
                table.row([self._say(key) for key in headings])
            for row in rows:
                table.row([cell[:LONGEST_CELL] for cell in row])

    def _more(self, count: int) -> None:
        if count:
            self._paragraph(self._say("more", count=count))

    def _head(self, findings: Findings) -> None:
        order, say, period = self._order, self._say, self._order.period
        rows = [
            (
                say("instrument"),
                ", ".join(dict.fromkeys(filter(None, (order.instrument, order.model)))),
            ),
            (say("serial"), findings.serial or say("no_serial")),
            (say("from"), say.moment(period.start, zone=True)),
            (say("until"), say.moment(period.end, zone=True)),
            (say("duration"), say.duration(period.seconds)),
            (say("time_zone"), str(say.zone)),
        ]
        for key, limit in (("low", order.limits.low), ("high", order.limits.high)):
            if limit is not None:
                rows.append((say(key), say.number(limit)))
        lines = findings.batch_lines.kept()
        place = {source.name: n for n, source in enumerate(order.batch_lines)}
        rows += map(self._batch_row, sorted(lines, key=lambda line: place[line.name]))
        self._table((), (1, 4), rows)
        self._more(findings.batch_lines.count - len(lines))

    def _batch_row(self, line: Change) -> tuple[str, str]:
        if line.time == self._order.period.start:
            return line.name, line.after
        time = self._say.moment(line.time)
        return line.name, self._say("since", text=line.after or "-", time=time)

    def _trends(self, parts: Sequence[Figures]) -> None:
        by_unit: dict[tuple[bool, str | None], list[Figures]] = {}
        for part in parts:
            by_unit.setdefault((part.source.is_counter, part.unit), []).append(part)
        charts = [
            lines
            for group in by_unit.values()
            for lines in batched(group, len(COLORS), strict=False)
        ]
        if charts:
            self._heading("trends", chart_height(len(charts[0])) + ROW)
            self._paragraph(self._say("legend"))
            if any(part.hourly for part in parts):
                self._paragraph(self._say("legend_hourly"))
        for lines in charts:
            if self.will_page_break(chart_height(len(lines))):
                self.add_page()
            Chart(self, lines, self._order.period, self._say).draw()

    def _extreme(self, extreme: Extreme | None) -> str:
        if extreme is None:
            return "-"
        number = self._say.number(extreme.value)
        return (
            number
            if extreme.time is None
            else f"{number}\n{self._say.moment(extreme.time)}"
        )

    def _coverage(self, part: Figures) -> str:
        # Rounded down, so that 100 % means no gap at all.
        return f"{self._say.number(math.floor(part.coverage * 1000) / 10)} %"

    def _figures(self, parts: Sequence[Figures]) -> None:
        say = self._say
        columns = {
            "channel": (30, [part.source.name for part in parts]),
            "unit": (14, [part.unit or "" for part in parts]),
            "minimum": (33, [self._extreme(part.minimum) for part in parts]),
            "maximum": (33, [self._extreme(part.maximum) for part in parts]),
            "mean": (17, [say.number(part.mean, 5) for part in parts]),
            "mkt": (15, [say.number(part.kinetic_temperature, 5) for part in parts]),
            "outside": (19, [say.duration(part.seconds_outside) for part in parts]),
            "coverage": (19, [self._coverage(part) for part in parts]),
        }
        for optional in ("mkt", "outside"):
            if set(columns[optional][1]) <= {"-"}:
                del columns[optional]
        if parts:
            self._heading("figures")
            widths, cells = zip(*columns.values(), strict=True)
            self._table(list(columns), widths, zip(*cells, strict=True), left=2)
            self.ln(1)
            self._paragraph(say("method_mkt" if "mkt" in columns else "method"))

    def _counters(self, parts: Sequence[Figures]) -> None:
        if parts:
            self._heading("counters")
            rows = (
                [
                    part.source.name,
                    part.unit or "",
                    *(self._say.number(n, 12) for n in (part.first, part.last)),
                    self._say.number(part.consumption, 9),
                    self._coverage(part),
                ]
                for part in parts
            )
            headings = ("counter", "unit", "first", "last", "consumption", "coverage")
            self._table(headings, (5, 2, 3, 3, 3, 2), rows, left=2)

    def _incidents(self, findings: Findings) -> None:
        self._heading("incidents")
        if incidents := findings.incidents.kept():
            rows = map(self._incident_row, incidents)
            self._table(
                ("from", "until", "name", "what", "answer"), (3, 3, 4, 2, 5), rows
            )
            self._more(findings.incidents.count - len(incidents))
        else:
            self._paragraph(self._say("no_incident"))
        if not self._order.alarms:
            self._paragraph(self._say("no_alarm_entity"))
        elif findings.alarms_unseen:
            self._paragraph(self._say("alarms_unseen"))

    def _incident_row(self, incident: Incident) -> list[str]:
        say, period = self._say, self._order.period
        start, end = say.moment(incident.start), say.moment(incident.end)
        if incident.start == period.start:
            start = say("already")
        if incident.end == period.end:
            end = say("still")
        elif not incident.ended:
            end = say("into_gap", time=end)
        return [start, end, incident.name, incident.what, self._answer(incident.alarm)]

    def _answer(self, alarm: Alarm | None) -> str:
        say = self._say
        if alarm is None:
            return "-"
        if alarm.acknowledged_at is None:
            return say("unanswered")
        user = alarm.acknowledged_by or say("by_automation")
        answer = say("answered", time=say.moment(alarm.acknowledged_at), user=user)
        return f"{answer}: {' '.join(alarm.note.split())}" if alarm.note else answer
