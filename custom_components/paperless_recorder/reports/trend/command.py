"""The WebSocket command through which the trend card reads."""

from collections.abc import Callable
import math
from typing import Any

import probatio

from homeassistant.auth.models import User
from homeassistant.components import websocket_api
from homeassistant.const import ATTR_DEVICE_ID, CONF_SCAN_INTERVAL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ...alarms.manager import async_get_manager
from ...common.registry import async_entry_of
from ...const import (
    CONF_KEEP_DAYS,
    DEFAULT_SCAN_INTERVAL,
    DOMAIN,
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
)
from ..data_types import Period, SourceEntity
from ..wording import Wording
from .request import (
    TrendRequest,
    async_trend,
    async_trend_sources,
    check_size,
    entries_of,
)

LATEST_REQUESTS: HassKey[dict[tuple[int, str], int]] = HassKey(
    f"{DOMAIN}_trend_requests"
)
"""For each connection and card that is waiting, the ID of its latest request."""
# For how long Home Assistant's history keeps single values by default.
HISTORY_SECONDS = 10 * SECONDS_PER_DAY
# Bucket lengths in seconds. Each divides an hour, so that no bucket straddles two of
# the record's blocks. Beyond ten minutes they are whole quarters of an hour, of which
# the record has summaries.
ROUND_STEPS = (
    0.05,
    0.1,
    0.25,
    0.5,
    *(n for n in range(1, 601) if not SECONDS_PER_HOUR % n),
    900,
    1800,
)


class _SupersededError(Exception):
    """Ends a request whose card has since asked for another period."""


def _round_step(seconds: float) -> float:
    """Round a bucket's length up, so that whole hours can be read from summaries."""
    longer = (step for step in ROUND_STEPS if step >= seconds)
    return next(longer, math.ceil(seconds / SECONDS_PER_HOUR) * SECONDS_PER_HOUR)


def _round_edges(period: Period, step: float) -> list[float]:
    """Return the edges of the buckets that cover a period.

    All but the last are multiples of `step`, so a line keeps its shape while panning.
    """
    first = period.start // step * step
    starts = (first + n * step for n in range(math.ceil((period.end - first) / step)))
    return [*(start for start in starts if start < period.end), period.end]


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/trend",
        probatio.Optional(ATTR_DEVICE_ID): str,
        probatio.Optional("channels", default=list): cv.entity_ids,
        probatio.Required("start"): probatio.Coerce(float),
        probatio.Required("end"): probatio.Coerce(float),
        probatio.Required("buckets"): probatio.Coerce(int),
        probatio.Optional("language"): str,
        probatio.Optional("card", default=""): str,
    }
)
@websocket_api.async_response
async def trend_command(
    hass: HomeAssistant,
    connection: websocket_api.ActiveConnection,
    message: dict[str, Any],
) -> None:
    """Send a period's trend, unless the same card asks for another before that."""
    latest = hass.data.setdefault(LATEST_REQUESTS, {})
    card = (id(connection), message["card"])
    latest[card] = message["id"]

    def checkpoint() -> None:
        if latest.get(card) != message["id"] or hass.is_stopping:
            raise _SupersededError

    try:
        trend = await _async_read(hass, connection.user, message, checkpoint)
    except _SupersededError:
        connection.send_error(message["id"], "superseded", "A later request has come")
    else:
        connection.send_result(message["id"], trend)
    finally:
        if latest.get(card) == message["id"]:
            del latest[card]


async def _async_read(
    hass: HomeAssistant,
    user: User,
    message: dict[str, Any],
    checkpoint: Callable[[], None],
) -> dict[str, Any]:
    """Return the trend that a message asks for, with what the card needs to draw it."""
    asked, named = Period(message["start"], message["end"]), message["channels"]
    check_size(asked, message["buckets"], len(named))
    entry = None if named else async_entry_of(hass, message.get(ATTR_DEVICE_ID, ""))
    sources = {
        entity_id: source
        for entity_id, source in async_trend_sources(hass, user, entry, named).items()
        if named or not source.is_counter
    }
    now = dt_util.utcnow().timestamp()
    # A view that lies in the future still gets one bucket, and so its channels.
    period = Period(min(asked.start, now - 0.001), min(asked.end, now))
    step = _round_step(asked.seconds / message["buckets"])
    edges = _round_edges(period, step)
    request = TrendRequest(
        user=user,
        sources=sources,
        edges=edges,
        period=period,
        wording=await Wording.async_load(hass, message.get("language")),
        moment=lambda time: round(time, 3),
        checkpoint=checkpoint,
    )
    trend = await async_trend(hass, request)
    for entity_id, channel in trend["channels"].items():
        channel[ATTR_DEVICE_ID] = await _async_device_id(hass, sources[entity_id])
    options = [each.options for each in entries_of(hass, sources.values())]
    intervals = (
        each.get(CONF_SCAN_INTERVAL, DEFAULT_SCAN_INTERVAL) for each in options
    )
    # The card's "All" begins at `oldest`, also where the history stands in for good.
    if not options or any(each.get(CONF_KEEP_DAYS) == 0 for each in options):
        trend["oldest"] = min(trend["oldest"] or now, now - HISTORY_SECONDS)
    return trend | {
        "start": edges[0],
        "step": step,
        "now": now,
        "scan_interval": min(intervals, default=DEFAULT_SCAN_INTERVAL),
    }


async def _async_device_id(hass: HomeAssistant, source: SourceEntity) -> str | None:
    """Return the ID of a channel's instrument, or None for any other entity."""
    entity = er.async_get(hass).async_get(source.entity_id)
    if not (entity and entity.platform == DOMAIN and entity.config_entry_id):
        return None
    state = (await async_get_manager(hass)).find(entity.config_entry_id)
    return state.device.id if state and state.device else None
