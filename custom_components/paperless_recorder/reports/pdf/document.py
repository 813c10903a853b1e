"""Assemble a report's PDF. This imports fpdf2, so import it only when needed."""

from collections.abc import Sequence

from ...alarms.alarm import Alarm
from ...record.journal import SUSPENSION
from ..analysis.figures import Extreme, Figures
from ..analysis.findings import MAX_EVENTS, Findings
from ..analysis.incidents import Incident
from ..analysis.notes import MIN_NAMED_GAP_SECONDS
from ..analysis.rules import Suspended
from ..data_types import Period
from ..request import Cover, Scope
from ..wording import Wording
from .chart import Chart, chart_height
from .days import draw_days
from .front_page import FrontPage, coverage_text
from .layout import ROW, PageLayout

# Beyond this, brief gaps and excursions within their delay are only counted.
MAX_MINOR_ROWS = 20


class Document:
    """A report's PDF, with the verdict first and the evidence after it."""

    def __init__(
        self, cover: Cover, scope: Scope, wording: Wording, created: float
    ) -> None:
        """Prepare an empty document."""
        self._cover = cover
        self._scope = scope
        self._say = wording
        self._pdf = PageLayout(cover, wording, created)
        self._with_excursions: set[Alarm] = set()
        """The alarms whose line is that of their excursion."""

    def render(self, findings: Findings, notes: Sequence[str]) -> bytes:
        """Draw all pages, and return the PDF's bytes."""
        parts = [part for each in findings.channels for part in each.parts]
        measured = [part for part in parts if not part.source.is_counter]
        FrontPage(self._pdf, self._cover, findings).draw(notes)
        # A counter that stood still has nothing to show.
        self._trends(
            [
                (part, [period for period, _ in channel.suspensions])
                for channel in findings.channels
                for part in channel.parts
                if part.minimum and part.consumption != 0
            ]
        )
        if findings.verdict:
            self._excursions(measured)
        self._suspensions(findings)
        self._gaps(findings)
        self._limit_changes(findings)
        self._incidents(findings)
        self._figures(measured)
        self._counters([part for part in parts if part.source.is_counter])
        draw_days(self._pdf, findings.days, [part for part in measured if part.minimum])
        self._ending()
        return bytes(self._pdf.output())

    def _trends(self, parts: Sequence[tuple[Figures, list[Period]]]) -> None:
        pdf, say, height = self._pdf, self._say, chart_height(len(parts))
        if parts:
            pdf.heading("trends", height + 2 * ROW)
            hourly = [say("legend_hourly")] * any(part.hourly for part, _ in parts)
            hatched = [say("legend_suspended")] * any(times for _, times in parts)
            pdf.paragraph(" ".join([say("legend"), *hatched, *hourly]))
        for part, suspended in parts:
            if pdf.will_page_break(height):
                pdf.add_page()
            Chart(pdf, part, self._scope.period, height, suspended).draw()

    def _excursions(self, parts: Sequence[Figures]) -> None:
        pdf, say = self._pdf, self._say
        short = sum(part.excursions.short_count for part in parts)
        found = [
            (each, part)
            for part in parts
            for each in part.excursions.listed
            if each.over_delay or short <= MAX_MINOR_ROWS
        ]
        listed = sorted(found, key=lambda pair: pair[0].start)[:MAX_EVENTS]
        self._with_excursions = {
            part.excursions.alarms[each]
            for each, part in listed
            if each.over_delay and each in part.excursions.alarms
        }
        pdf.heading("excursions")
        if listed:
            rows = (
                [
                    f"{part.source.name}\n{say(f'too_{each.side}')}",
                    *self._from_until(each.start, each.end, end_seen=each.end_seen),
                    say.duration(each.end - each.start),
                    f"{say.number(each.peak, 6)} {part.unit or ''}",
                    self._acknowledgement(part.excursions.alarms.get(each))
                    if each.over_delay
                    else say("within_delay"),
                ]
                for each, part in listed
            )
            pdf.rows(
                ("channel", "from", "until", "lasted", "peak", "answer"),
                (27, 32, 32, 17, 23, 47),
                rows,
            )
        pdf.more(
            sum(part.excursions.long_count for part in parts)
            - sum(each.over_delay for each, _ in listed)
        )
        if short > MAX_MINOR_ROWS:
            for part in (part for part in parts if part.excursions.short_count):
                pdf.paragraph(
                    say(
                        "short_excursions",
                        name=part.source.name,
                        count=part.excursions.short_count,
                    )
                )
        elif not listed:
            pdf.paragraph(say("no_excursion"))

    def _suspensions(self, findings: Findings) -> None:
        pdf, say = self._pdf, self._say
        shared: dict[tuple[Period, Suspended], list[str]] = {}
        for channel in findings.channels:
            for each in channel.suspensions:
                shared.setdefault(each, []).append(channel.source.name)
        if not shared:
            return
        # What a person has declared must not drown in a schedule's daily times.
        by_need = sorted(shared, key=lambda each: each[1].kind != SUSPENSION)
        listed = sorted(by_need[:MAX_EVENTS], key=lambda each: each[0].start)
        pdf.heading("suspensions")
        rows = (
            [
                *self._from_until(period.start, period.end, end_seen=True),
                self._names(shared[period, why], findings),
                why.user or (say("an_automation") if why.kind == SUSPENSION else "-"),
                say.suspension(why.kind, why.reason),
            ]
            for period, why in listed
        )
        pdf.rows(
            ("from", "until", "channel", "suspended_by", "reason"),
            (32, 32, 36, 26, 52),
            rows,
        )
        pdf.more(len(shared) - len(listed))

    def _names(self, names: Sequence[str], findings: Findings) -> str:
        if 1 < len(names) == len(findings.channels):
            return self._say("all_channels")
        return self._say.some(names)

    def _gaps(self, findings: Findings) -> None:
        pdf, say = self._pdf, self._say
        shared: dict[tuple[float, float, str], list[str]] = {}
        for channel in findings.channels:
            for gap in channel.gaps.listed():
                shared.setdefault((gap.start, gap.end, gap.reason), []).append(
                    channel.source.name
                )
        by_length = sorted(shared, key=lambda gap: gap[0] - gap[1])
        long = [gap for gap in by_length if gap[1] - gap[0] >= MIN_NAMED_GAP_SECONDS]
        listed = sorted(by_length[: max(min(len(long), MAX_EVENTS), MAX_MINOR_ROWS)])
        pdf.heading("gaps")
        if not listed:
            pdf.paragraph(say("no_gap"))
            return
        rows = (
            [
                say.moment(start),
                say.moment(end),
                say.duration(end - start),
                say.reason(reason),
                self._names(shared[start, end, reason], findings),
            ]
            for start, end, reason in listed
        )
        pdf.rows(
            ("from", "until", "lasted", "reason", "channel"), (32, 32, 19, 50, 45), rows
        )
        pdf.more(
            max(len(shared), *(each.gaps.count for each in findings.channels))
            - len(listed)
        )

    def _limit_changes(self, findings: Findings) -> None:
        if changes := findings.limit_changes.kept():
            self._pdf.heading("limit_changes")
            rows = (
                [
                    self._say.moment(c.time),
                    c.name,
                    c.before or "",
                    c.after,
                    c.user or self._say("user_unknown"),
                ]
                for c in changes
            )
            self._pdf.rows(
                ("time", "name", "before", "after", "user"), (32, 42, 36, 36, 32), rows
            )
            self._pdf.more(findings.limit_changes.count - len(changes))

    def _ending(self) -> None:
        pdf, say = self._pdf, self._say
        if self._cover.comment:
            pdf.heading("comment", 2 * ROW)
            pdf.paragraph(self._cover.comment.replace("\r", "").expandtabs(4))
        if pdf.will_page_break(20):
            pdf.add_page()
        y, width = pdf.y + 15, pdf.epw / 3
        pdf.style(7)
        pdf.set_draw_color(0)
        pdf.set_line_width(0.2)
        for column, key in enumerate(("checked_by", "signed_on", "signature")):
            x = pdf.l_margin + column * width
            pdf.polyline([(x, y), (x + width - 6, y)])
            pdf.text(x, y + 3.5, say(key))

    def _extreme(self, extreme: Extreme | None) -> str:
        if extreme is None:
            return "-"
        number = self._say.number(extreme.value)
        return (
            number
            if extreme.time is None
            else f"{number}\n{self._say.moment(extreme.time)}"
        )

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
            "coverage": (19, [coverage_text(part, self._say) for part in parts]),
        }
        for optional in ("mkt", "outside"):
            if set(columns[optional][1]) <= {"-"}:
                del columns[optional]
        if parts:
            self._pdf.heading("figures")
            widths, cells = zip(*columns.values(), strict=True)
            self._pdf.rows(list(columns), widths, zip(*cells, strict=True), left=2)
            self._pdf.ln(1)
            self._pdf.paragraph(say("method_mkt" if "mkt" in columns else "method"))

    def _counters(self, parts: Sequence[Figures]) -> None:
        if parts:
            self._pdf.heading("counters")
            rows = (
                [
                    part.source.name,
                    part.unit or "",
                    *(
                        self._say.number(n, 12)
                        for n in (part.counter.first, part.counter.last)
                    ),
                    self._say.number(part.consumption, 9),
                    coverage_text(part, self._say),
                ]
                for part in parts
            )
            headings = ("counter", "unit", "first", "last", "consumption", "coverage")
            self._pdf.rows(headings, (5, 2, 3, 3, 3, 2), rows, left=2)

    def _incidents(self, findings: Findings) -> None:
        self._pdf.heading("incidents")
        kept = findings.incidents.kept()
        if others := [each for each in kept if each.alarm not in self._with_excursions]:
            rows = map(self._incident_row, others)
            self._pdf.rows(
                ("from", "until", "name", "what", "answer"), (3, 3, 4, 2, 5), rows
            )
        self._pdf.more(findings.incidents.count - len(kept))
        if len(others) < len(kept):
            self._pdf.paragraph(self._say("see_excursions"))
        elif not kept:
            self._pdf.paragraph(self._say("no_incident"))
        if not self._scope.alarm_signals:
            self._pdf.paragraph(self._say("no_alarm_entity"))
        elif findings.alarms_unseen:
            self._pdf.paragraph(self._say("alarms_unseen"))

    def _incident_row(self, incident: Incident) -> list[str]:
        times = self._from_until(incident.start, incident.end, end_seen=incident.ended)
        return [
            *times,
            incident.name,
            incident.what,
            self._acknowledgement(incident.alarm),
        ]

    def _from_until(self, start: float, end: float, *, end_seen: bool) -> list[str]:
        """Return when something began and ended, as far as the period shows that."""
        say, period = self._say, self._scope.period
        until = say.moment(end)
        if end == period.end:
            until = say("still")
        elif not end_seen:
            until = say("into_gap", time=until)
        return [say("already") if start == period.start else say.moment(start), until]

    def _acknowledgement(self, alarm: Alarm | None) -> str:
        """Return who acknowledged an alarm, and who was notified of it."""
        say = self._say
        if alarm is None:
            return "-"
        lines = [say("unanswered")]
        if alarm.acknowledged_at is not None:
            user = alarm.acknowledged_by or say("by_automation")
            text = say("answered", time=say.moment(alarm.acknowledged_at), user=user)
            lines = [f"{text}: {' '.join(alarm.note.split())}" if alarm.note else text]
        for each in list(alarm.notifications.values())[:MAX_MINOR_ROWS]:
            name = each["recipient"]
            if failed_at := each["failed_at"]:
                time, cause = say.moment(failed_at), each["error"]
                lines.append(say("send_failed", recipient=name, time=time, cause=cause))
            if sent_at := each["sent_at"]:
                lines.append(say("sent_to", recipient=name, time=say.moment(sent_at)))
        return "\n".join(lines)
