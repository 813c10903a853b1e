"""Draw a report's first page, which says whether the channels were in range."""

from collections.abc import Sequence
import math

from ..analysis.channel import Channel
from ..analysis.figures import Figures
from ..analysis.findings import Findings, SettingChange
from ..analysis.verdict import Verdict
from ..request import Cover
from ..wording import Wording
from .layout import ROW, PageLayout

# The fill and the text's grey. The fills differ in brightness, to print in grey too.
VERDICT_COLORS: dict[Verdict | None, tuple[tuple[int, int, int], int]] = {
    Verdict.OUTSIDE: ((150, 20, 20), 255),
    Verdict.INCOMPLETE: ((240, 200, 110), 0),
    Verdict.WITHIN: ((228, 244, 228), 0),
    None: ((245, 245, 245), 0),
}
# Where each column begins or, for a number, ends. In hundredths of the width.
NAME, RANGE, NUMBERS, VERDICT = 0, 24, (50, 58, 66, 77.5, 86.5), 88
MIN_ROW_HEIGHT, MAX_ROW_HEIGHT = 3.2, 5.5


def coverage_text(part: Figures, say: Wording) -> str:
    """Return the coverage rounded down, so that 100 % means no gap at all."""
    return f"{say.number(math.floor(part.coverage * 1000) / 10)} %"


class FrontPage:
    """The site, the verdict in words, and a row for each channel."""

    def __init__(self, pdf: PageLayout, cover: Cover, findings: Findings) -> None:
        """Take the document to draw in, and the report's contents."""
        self._pdf = pdf
        self._cover = cover
        self._findings = findings
        self._scope = findings.scope
        self._say = findings.wording

    def draw(self, notes: Sequence[str]) -> None:
        """Add the first page to the document."""
        pdf = self._pdf
        pdf.add_page()
        pdf.style(10, grey=70)
        pdf.paragraph(pdf.fitted(self._cover.site, pdf.epw - 3), 5)
        pdf.style(16, bold=True)
        pdf.paragraph(self._cover.title, 8)
        self._verdict()
        pdf.style()
        self._head()
        self._channels()
        self._batch_lines()
        if notes:
            pdf.heading("notes", ROW)
            for note in notes:
                pdf.paragraph(note)

    def _verdict(self) -> None:
        pdf, say, verdict = self._pdf, self._say, self._findings.verdict
        channels = self._findings.channels
        judged = [each for each in channels if each.verdict]
        names = [each.source.name for each in judged if each.verdict is verdict]
        suspended = [each for each in channels if each.seconds_suspended]
        why = say(
            f"because_{verdict or ('suspended' if suspended else 'none')}",
            count=len(names),
            total=len(judged),
            names=say.some(names),
        )
        if judged and (
            rest := sum(
                not (e.verdict or e.source.is_counter or e.latest.excursions.bands)
                for e in channels
            )
        ):
            why += " " + say("not_judged", count=rest)
        if suspended:
            times = [
                f"{each.source.name} {say.duration(each.seconds_suspended)}"
                for each in suspended
            ]
            why += " " + say("time_suspended", times=say.some(times))
        fill, text = VERDICT_COLORS[verdict]
        pdf.ln(1)
        with pdf.local_context():
            pdf.set_fill_color(*fill)
            pdf.style(13, bold=True, grey=text)
            for line, height, padding in (
                (say(f"verdict_{verdict or 'none'}"), 6, (2, 3, 0)),
                (why, ROW, (0, 3, 2)),
            ):
                pdf.multi_cell(
                    0,
                    height,
                    line,
                    fill=True,
                    align="L",
                    padding=padding,
                    new_x="LMARGIN",
                    new_y="NEXT",
                )
                pdf.style(grey=text)
        pdf.ln(1.5)

    def _head(self) -> None:
        cover, say, period = self._cover, self._say, self._scope.period
        instrument = ", ".join(
            dict.fromkeys(filter(None, (cover.instrument, cover.model)))
        )
        rows = [
            (
                say("instrument"),
                instrument,
                say("serial"),
                self._findings.serial(cover.serial) or say("no_serial"),
            ),
            (
                say("from"),
                say.moment(period.start, zone=True),
                say("time_zone"),
                str(say.zone),
            ),
            (
                say("until"),
                say.moment(period.end, zone=True),
                say("duration"),
                say.duration(period.seconds),
            ),
        ]
        self._pdf.rows((), (20, 72, 32, 54), rows)

    def _batch_lines(self) -> None:
        found = self._findings.batch_lines
        if lines := found.kept():
            place = {each.name: n for n, each in enumerate(self._scope.batch_lines)}
            lines.sort(key=lambda line: place[line.name])
            self._pdf.ln(2)
            self._pdf.rows((), (1, 4), map(self._batch_row, lines))
            self._pdf.more(found.count - len(lines))

    def _batch_row(self, line: SettingChange) -> tuple[str, str]:
        if line.time == self._scope.period.start:
            return line.name, line.after
        time = self._say.moment(line.time)
        return line.name, self._say("since", text=line.after or "-", time=time)

    def _x(self, hundredths: float) -> float:
        return self._pdf.l_margin + self._pdf.epw * hundredths / 100

    def _channels(self) -> None:
        pdf, say, channels = self._pdf, self._say, self._findings.channels
        room = pdf.page_break_trigger - pdf.y - 9
        height = min(max(room / max(len(channels), 1), MIN_ROW_HEIGHT), MAX_ROW_HEIGHT)
        size = min(8, 2 * height)
        pdf.ln(2)
        for index, channel in enumerate(channels):
            if pdf.will_page_break(height) or not index:
                if index:
                    pdf.add_page()
                pdf.style(6.5, bold=True)
                heads = (
                    "channel",
                    "range_head",
                    "min",
                    "mid",
                    "max",
                    "outside_short",
                    "coverage",
                    "verdict",
                )
                self._line([say(key) for key in heads], 5)
                pdf.rule(pdf.y, 0, 0.2)
            self._channel(channel, height, size)
        pdf.style()

    def _channel(self, channel: Channel, height: float, size: float) -> None:
        pdf, say, part, verdict = self._pdf, self._say, channel.latest, channel.verdict
        ranges = list(
            dict.fromkeys(
                say.range(each, part.unit) for _, each in part.excursions.bands
            )
        )
        low, high = (e.value if e else None for e in (part.minimum, part.maximum))
        limits = ranges[-1] if ranges else "-"
        if len(ranges) > 1:
            limits = say("range_changed", range=limits)
        numbers = [say.number(low, 5), say.number(part.mean, 4), say.number(high, 5)]
        if part.source.is_counter:
            limits = say(
                "consumed", value=f"{say.number(part.consumption, 9)} {part.unit or ''}"
            )
            numbers = ["", "", ""]
        cells = [
            part.label,
            limits,
            *numbers,
            say.duration(part.seconds_outside),
            coverage_text(part, say),
        ]
        pdf.style(size, bold=verdict is Verdict.OUTSIDE)
        if verdict:
            with pdf.local_context():
                pdf.set_fill_color(*VERDICT_COLORS[verdict][0])
                pdf.rect(
                    self._x(VERDICT - 0.7),
                    pdf.y + 0.2,
                    self._x(100) - self._x(VERDICT - 0.7),
                    height - 0.4,
                    "F",
                )
        self._line(
            [*cells, say(f"short_{verdict}") if verdict else "-"],
            height,
            VERDICT_COLORS[verdict][1],
        )
        pdf.rule(pdf.y)

    def _line(self, cells: Sequence[str], height: float, verdict_grey: int = 0) -> None:
        pdf, (name, limits, *numbers, verdict) = self._pdf, cells
        y = pdf.y + height / 2 + pdf.font_size * 0.35
        room = NUMBERS[0] - 7 if numbers[0] else NUMBERS[2]
        pdf.text(
            self._x(NAME) + 1, y, pdf.fitted(name, self._x(RANGE) - self._x(NAME) - 2)
        )
        pdf.text(self._x(RANGE), y, pdf.fitted(limits, self._x(room) - self._x(RANGE)))
        for end, number in zip(NUMBERS, numbers, strict=True):
            pdf.text_right(self._x(end), y, number)
        pdf.set_text_color(verdict_grey)
        pdf.text(self._x(VERDICT), y, verdict)
        pdf.set_y(pdf.y + height)
