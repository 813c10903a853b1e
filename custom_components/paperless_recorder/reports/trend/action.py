"""The action `get_trend`, which gives scripts the data of the trend card."""

import probatio

from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util

from ...common.fields import timestamp_of
from ...common.permissions import async_caller
from ...common.presentation import refusal
from ...common.registry import async_entry_of
from ..analysis.buckets import equal_edges
from ..data_types import Period
from ..fields import ATTR_CHANNELS, ATTR_END, ATTR_START
from ..wording import Wording
from .request import TrendRequest, async_trend, async_trend_sources, check_size

GET_TREND = "get_trend"
ATTR_BUCKETS = "buckets"
DEFAULT_BUCKETS = 100

FIELDS: VolDictType = {
    probatio.Optional(ATTR_CHANNELS): cv.entity_ids,
    probatio.Required(ATTR_START): cv.datetime,
    probatio.Optional(ATTR_END): cv.datetime,
    probatio.Optional(ATTR_BUCKETS, default=DEFAULT_BUCKETS): probatio.Coerce(int),
}


async def async_get_trend(call: ServiceCall) -> ServiceResponse:
    """Divide a period into equal buckets, and return each channel's figures."""
    hass, fields, now = call.hass, call.data, dt_util.utcnow().timestamp()
    entry = async_entry_of(hass, fields[ATTR_DEVICE_ID])
    named, count = fields.get(ATTR_CHANNELS, []), fields[ATTR_BUCKETS]
    end = timestamp_of(fields[ATTR_END]) if ATTR_END in fields else now
    asked = Period(timestamp_of(fields[ATTR_START]), end)
    if asked.start >= now:
        raise refusal("report_in_future")
    check_size(asked, count, len(named))
    user, say = await async_caller(call), await Wording.async_load(hass, None)

    def moment(time: float) -> str:
        return say.local(round(time, 3)).isoformat()

    edges = equal_edges(asked, count)
    request = TrendRequest(
        user=user,
        sources=async_trend_sources(hass, user, entry, named),
        edges=edges,
        period=Period(asked.start, min(end, now)),
        wording=say,
        moment=moment,
    )
    trend = await async_trend(hass, request)
    times = list(map(moment, edges[:-1]))
    for channel in trend["channels"].values():
        channel["time"] = times
    return trend
