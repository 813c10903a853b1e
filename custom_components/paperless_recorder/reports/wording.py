"""A report's phrases, numbers and times, in one language and one time zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..alarms.wording import AlarmWording
from ..channels.ranges import Range
from ..const import DOMAIN
from ..instruments import Level

LANGUAGES = ("en", "de")
MAX_NAMED = 8
FAULTS = f"component.{DOMAIN}.entity.event.alarm.state_attributes.error.state."
COMMON = f"component.{DOMAIN}.common."


@dataclass(frozen=True)
class Wording:
    """A report's phrases and formats in one language and time zone.

    It holds no reference to Home Assistant, so a thread can use it.
    """

    language: str
    zone: tzinfo
    texts: Mapping[str, str]

    @classmethod
    async def async_load(cls, hass: HomeAssistant, language: str | None) -> Self:
        """Load the given language, or else Home Assistant's, or else English."""
        language = (language or hass.config.language).partition("-")[0]
        if language not in LANGUAGES:
            language = LANGUAGES[0]
        texts: dict[str, str] = {}
        for category in ("common", "entity"):
            texts |= await async_get_translations(hass, language, category, [DOMAIN])
        return cls(language, dt_util.get_default_time_zone(), texts)

    def __call__(self, key: str, /, **details: object) -> str:
        """Return the translated phrase `report_<key>`, with its details filled in."""
        return self.texts[f"{COMMON}report_{key}"].format(**details)

    @property
    def alarms(self) -> AlarmWording:
        """Return the wording of alarms in the same language and time zone."""
        return AlarmWording(self.texts, self.zone)

    def some(self, texts: Sequence[str]) -> str:
        """Join the first few texts with commas, and end in "…" if there are more."""
        return ", ".join([*texts[:MAX_NAMED], *["…"] * (len(texts) > MAX_NAMED)])

    def fault(self, status: str) -> str:
        """Return the words for an instrument's error marker."""
        return self.texts.get(FAULTS + status, status)

    @property
    def decimal_mark(self) -> str:
        """Return the language's decimal mark, which is a point or a comma."""
        return self.texts[f"{COMMON}decimal_mark"]

    def number(self, value: float | None, digits: int = 7) -> str:
        """Format a number to `digits` significant digits, keeping its whole part."""
        if value is None:
            return "-"
        digits = max(digits, len(f"{abs(value):.0f}"))
        plain = f"{Decimal(f'{value + 0:.{digits}g}'):f}"
        return plain.replace(".", self.decimal_mark)

    def range(
        self, limits: Range | None, unit: str | None, *, delay: bool = False
    ) -> str:
        """Return a range with its unit and, if asked, its warning limits and delay."""
        if limits is None:
            return "-"
        low, high = self.number(limits.low), self.number(limits.high)
        kind = "_high" if limits.low is None else "_low" * (limits.high is None)
        text = self(f"range{kind}", low=low, high=high)
        text = f"{text} {unit or ''}".strip()
        if delay and (warning := limits.at(Level.WARNING)):
            text = self("with_warning", range=text, warning=self.range(warning, unit))
        if delay and limits.delay:
            return self("with_delay", range=text, delay=self.duration(limits.delay))
        return text

    def reason(self, status: str) -> str:
        """Return the reason for a gap in words."""
        return self.texts.get(f"{COMMON}report_gap_{status}") or self.fault(status)

    def suspension(self, kind: str, reason: str | None) -> str:
        """Return why a channel was suspended."""
        return self(f"why_{kind}", reason=" ".join((reason or "-").split()))

    def local(self, timestamp: float) -> datetime:
        """Return a moment in the report's time zone."""
        return datetime.fromtimestamp(timestamp, self.zone)

    def moment(self, timestamp: float | None, *, zone: bool = False) -> str:
        """Return date and time. The hour that summer time repeats gets its offset."""
        if timestamp is None:
            return "-"
        local = self.local(timestamp)
        text = local.strftime(f"{self('date')} %H:%M:%S")
        repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        return f"{text} UTC{local:%:z}" if zone or repeated else text

    def between(self, start: float, end: float) -> str:
        """Format a period as its start and its end."""
        return self("between", start=self.moment(start), end=self.moment(end))

    def duration(self, seconds: float | None) -> str:
        """Format a duration as H:MM:SS. A fraction of a second shows as one."""
        if seconds is None:
            return "-"
        minutes, rest = divmod(max(round(seconds), seconds > 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
