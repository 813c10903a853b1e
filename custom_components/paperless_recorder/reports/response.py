"""Format a channel's figures for the response of `create_report`."""

from typing import Any

from ..alarms.evaluator import Excursion
from .analysis.channel import Channel
from .analysis.figures import Extreme, Figures
from .analysis.verdict import Gap
from .wording import Wording


def describe_channel(channel: Channel, say: Wording) -> dict[str, Any]:
    """Return a channel's verdict, figures, excursions and gaps."""

    def times(each: Gap | Excursion) -> dict[str, str]:
        return {
            "start": say.local(each.start).isoformat(),
            "end": say.local(each.end).isoformat(),
        }

    *earlier, latest = channel.parts
    return _describe(latest, say) | {
        "verdict": channel.verdict and channel.verdict.value,
        "seconds_suspended": channel.seconds_suspended,
        "excursions": [
            times(each)
            | {
                "peak": each.peak,
                "over_delay": each.over_delay,
                "side": each.side and each.side.value,
            }
            for each in channel.excursions
        ],
        "gaps": [
            times(each) | {"reason": each.reason} for each in channel.gaps.listed()
        ],
        "earlier_units": [_describe(part, say) for part in earlier],
    }


def _describe(figures: Figures, say: Wording) -> dict[str, Any]:
    def extreme(name: str, found: Extreme | None) -> dict[str, Any]:
        at = say.local(found.time).isoformat() if found and found.time else None
        return {name: found and found.value, f"{name}_time": at}

    return {
        "name": figures.source.name,
        "unit": figures.unit,
        **extreme("min", figures.minimum),
        **extreme("max", figures.maximum),
        "mean": figures.mean,
        "coverage": figures.coverage,
        "seconds_below": figures.seconds_below,
        "seconds_above": figures.seconds_above,
        "seconds_outside": figures.seconds_outside,
        "consumption": figures.consumption,
        "mean_kinetic_temperature": figures.kinetic_temperature,
        "from_statistics": figures.hourly,
    }
