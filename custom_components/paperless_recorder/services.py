"""The actions."""

from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from functools import partial
from itertools import islice
import re
from typing import Any

import probatio

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import ATTR_DEVICE_ID, ATTR_STATE, Platform
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.helpers.service import async_get_device_and_config_entry
from homeassistant.helpers.typing import VolDictType
from homeassistant.util import dt as dt_util

from .alarms.actions import (
    ACKNOWLEDGE_FIELDS,
    GET_FIELDS,
    async_acknowledge_alarm,
    async_get_alarms,
)
from .alarms.suspension_actions import (
    RESUME_FIELDS,
    SUSPEND_FIELDS,
    async_resume_alarms,
    async_suspend_alarms,
)
from .channels.range_action import SET_RANGE_FIELDS, async_set_range
from .common.permissions import async_require, async_require_admin
from .common.presentation import action_error, error_message, naming_errors, point_name
from .common.registry import async_entity_id, unique_id
from .const import DOMAIN
from .coordinator import RecorderCoordinator
from .instruments import (
    InstrumentError,
    InvalidInputError,
    Point,
    PointError,
    all_readings,
)
from .outbox.action import (
    FIELDS as NOTIFICATION_FIELDS,
    SEND_NOTIFICATION,
    async_send_notification,
)
from .record.polls import async_note_settings
from .reports.action import CREATE_REPORT, FIELDS, async_create_report
from .reports.trend.action import FIELDS as TREND_FIELDS, GET_TREND, async_get_trend

ATTR_ADDRESS = "address"
ATTR_COUNT = "count"
ATTR_BACKUP = "backup"
ATTR_BATCH = "batch"
ATTR_DRY_RUN = "dry_run"
ATTR_GROUP = "group"
ATTR_RECIPE = "recipe"
ATTR_TEXT = "text"
ATTR_TEXTS = "texts"

MAX_COUNT = 125
MAX_TEXTS = 90
MAX_REASONS = 10

type Handler = Callable[[ServiceCall], Coroutine[Any, Any, ServiceResponse]]
type Action = Callable[[RecorderCoordinator, ServiceCall], Awaitable[ServiceResponse]]


def _supported[T](function: T | None, call: ServiceCall) -> T:
    if not function:
        raise InvalidInputError("not_supported", action=call.service)
    return function


def _numbered[T](items: Sequence[T], number: int, what: str) -> T:
    if not 1 <= number <= len(items):
        raise InvalidInputError(f"no_such_{what}", number=number, count=len(items))
    return items[number - 1]


async def _require(
    coordinator: RecorderCoordinator,
    call: ServiceCall,
    permission: str,
    points: Iterable[Point],
) -> None:
    entry = coordinator.config_entry
    entity_ids = (async_entity_id(call.hass, entry, point) for point in points)
    await async_require(call, permission, entity_ids)


async def _set_modbus_flag(coordinator: RecorderCoordinator, call: ServiceCall) -> None:
    flag = _supported(coordinator.model.by_key.get("modbus_flag"), call)
    await _require(coordinator, call, POLICY_CONTROL, [flag])
    await coordinator.async_write(flag, call.data[ATTR_STATE])


async def _log_event(coordinator: RecorderCoordinator, call: ServiceCall) -> None:
    groups = _supported(coordinator.model.event_texts, call)
    point = _numbered(groups, call.data[ATTR_GROUP], "group")
    await _require(coordinator, call, POLICY_CONTROL, [point])
    if not call.data[ATTR_TEXT].strip():
        raise InvalidInputError("nothing_to_write")
    await coordinator.async_write(point, call.data[ATTR_TEXT])


async def _sync_clock(coordinator: RecorderCoordinator, call: ServiceCall) -> None:
    clock = _supported(coordinator.model.settable_clock, call)
    button = er.async_get(call.hass).async_get_entity_id(
        Platform.BUTTON, DOMAIN, unique_id(coordinator.config_entry, "sync_clock")
    )
    await async_require(call, POLICY_CONTROL, [button])
    with naming_errors(call.hass, clock):
        await coordinator.instrument.set_clock(clock, dt_util.now)


async def _get_batch(
    coordinator: RecorderCoordinator, call: ServiceCall
) -> ServiceResponse:
    batches = _supported(coordinator.model.batches, call)
    batch = _numbered(batches, call.data[ATTR_BATCH], "batch")
    await _require(coordinator, call, POLICY_READ, batch.lines)
    lines, recipe = await coordinator.instrument.read_batch(batch)
    return {
        ATTR_BATCH: call.data[ATTR_BATCH],
        "lines": list(lines),
        ATTR_RECIPE: recipe,
    }


async def _set_batch(coordinator: RecorderCoordinator, call: ServiceCall) -> None:
    model = coordinator.model
    batch = _numbered(_supported(model.batches, call), call.data[ATTR_BATCH], "batch")
    texts = {
        _numbered(model.batch_texts, number, "text"): text
        for number, text in call.data[ATTR_TEXTS].items()
    }
    # A recipe has no entity, so it goes with all the texts of a batch.
    touched = model.batch_texts if ATTR_RECIPE in call.data else list(texts)
    await _require(coordinator, call, POLICY_CONTROL, touched)
    if ATTR_RECIPE in call.data:
        texts[batch.recipe] = call.data[ATTR_RECIPE]
    if not texts:
        raise InvalidInputError("nothing_to_write")
    await coordinator.instrument.write_texts(texts)


async def _backup_parameters(
    coordinator: RecorderCoordinator, call: ServiceCall
) -> ServiceResponse:
    parameters = _supported(coordinator.model.parameters, call)
    await _require(coordinator, call, POLICY_READ, parameters)
    return await coordinator.instrument.make_backup()


async def _restore_parameters(
    coordinator: RecorderCoordinator, call: ServiceCall
) -> ServiceResponse:
    parameters = _supported(coordinator.model.parameters, call)
    dry_run = call.data[ATTR_DRY_RUN]
    permission = POLICY_READ if dry_run else POLICY_CONTROL
    await _require(coordinator, call, permission, parameters)
    report = await coordinator.instrument.restore(
        call.data[ATTR_BACKUP], dry_run=dry_run
    )
    await async_note_settings(
        call.hass, coordinator.config_entry, report.written, call.context
    )
    dropped = {
        key: error_message(call.hass, error, _names(coordinator, [key]))
        for key, error in report.dropped.items()
    }
    if dropped and not call.return_response:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="restore_incomplete",
            translation_placeholders={
                "count": str(len(dropped)),
                "dropped": " ".join(islice(dropped.values(), MAX_REASONS)),
            },
        )
    return {
        ATTR_DRY_RUN: dry_run,
        "differences": {
            key: {"instrument": current, "backup": saved}
            for key, (current, saved) in report.differences.items()
        },
        "written": list(report.written),
        "dropped": dict(dropped),
    }


async def _read_registers(
    coordinator: RecorderCoordinator, call: ServiceCall
) -> ServiceResponse:
    await async_require_admin(call)
    first, count = _address(call.data[ATTR_ADDRESS]), call.data[ATTR_COUNT]
    if not 1 <= count <= MAX_COUNT:
        raise InvalidInputError("invalid_count", maximum=MAX_COUNT)
    if first + count + coordinator.instrument.identity.offset > 0x10000:
        raise InvalidInputError("invalid_address", value=call.data[ATTR_ADDRESS])
    words = await coordinator.instrument.read_words(range(first, first + count))
    model = coordinator.model
    return {
        ATTR_ADDRESS: first,
        **all_readings(words, model.float_order, model.integer_order),
    }


def _address(typed: str) -> int:
    """Take hexadecimal where a prefix, a suffix or a letter says so."""
    text = typed.strip().lower()
    if re.fullmatch(r"[0-9]{1,5}(\.0)?", text):
        return int(float(text))
    if digits := re.fullmatch(r"(?:0x)?([0-9a-f]{1,4})h?", text):
        return int(digits[1], 16)
    raise InvalidInputError("invalid_address", value=typed)


def _names(coordinator: RecorderCoordinator, keys: Sequence[str]) -> str:
    by_key = coordinator.model.by_key
    return ", ".join(
        point_name(coordinator.hass, by_key[k]) if k in by_key else k for k in keys
    )


def _task_error(coordinator: RecorderCoordinator, error: PointError) -> Exception:
    """Name the point at which a task ended, and what it had written by then."""
    point = coordinator.model.by_key[error.point_key]
    name = point_name(coordinator.hass, point)
    if error.written is None:
        return action_error(error.cause, name)
    return HomeAssistantError(
        translation_domain=DOMAIN,
        translation_key="stopped_midway" if error.written else "stopped_at_first",
        translation_placeholders={
            "cause": error_message(coordinator.hass, error.cause, name),
            "written": _names(coordinator, error.written),
        },
    )


async def _async_handle(action: Action, call: ServiceCall) -> ServiceResponse:
    _, entry = async_get_device_and_config_entry(
        call.hass, DOMAIN, call.data[ATTR_DEVICE_ID]
    )
    coordinator: RecorderCoordinator = entry.runtime_data
    try:
        return await action(coordinator, call)
    except PointError as error:
        raise _task_error(coordinator, error) from error
    except InstrumentError as error:
        raise action_error(error, entry.title) from error


def _by_number(texts: Any) -> Any:
    """Let a list stand for the texts from number 1 on."""
    if isinstance(texts, list | dict) and len(texts) > MAX_TEXTS:
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="too_many_texts",
            translation_placeholders={"limit": str(MAX_TEXTS)},
        )
    return dict(enumerate(texts, 1)) if isinstance(texts, list) else texts


BATCH: VolDictType = {probatio.Optional(ATTR_BATCH, default=1): probatio.Coerce(int)}

ACTIONS: dict[str, tuple[Handler, SupportsResponse, VolDictType]] = {
    "set_modbus_flag": (
        partial(_async_handle, _set_modbus_flag),
        SupportsResponse.NONE,
        {probatio.Optional(ATTR_STATE, default=True): cv.boolean},
    ),
    "log_event": (
        partial(_async_handle, _log_event),
        SupportsResponse.NONE,
        {
            probatio.Required(ATTR_TEXT): cv.string,
            probatio.Optional(ATTR_GROUP, default=1): probatio.Coerce(int),
        },
    ),
    "sync_clock": (partial(_async_handle, _sync_clock), SupportsResponse.NONE, {}),
    "get_batch": (partial(_async_handle, _get_batch), SupportsResponse.ONLY, BATCH),
    "set_batch": (
        partial(_async_handle, _set_batch),
        SupportsResponse.NONE,
        {
            **BATCH,
            probatio.Optional(ATTR_TEXTS, default=dict): probatio.All(
                _by_number, {probatio.Coerce(int): cv.string}
            ),
            probatio.Optional(ATTR_RECIPE): cv.string,
        },
    ),
    "read_registers": (
        partial(_async_handle, _read_registers),
        SupportsResponse.ONLY,
        {
            probatio.Required(ATTR_ADDRESS): cv.string,
            probatio.Optional(ATTR_COUNT, default=1): probatio.Coerce(int),
        },
    ),
    "backup_parameters": (
        partial(_async_handle, _backup_parameters),
        SupportsResponse.ONLY,
        {},
    ),
    "restore_parameters": (
        partial(_async_handle, _restore_parameters),
        SupportsResponse.OPTIONAL,
        {
            probatio.Required(ATTR_BACKUP): dict,
            probatio.Optional(ATTR_DRY_RUN, default=False): cv.boolean,
        },
    ),
    "acknowledge_alarm": (
        async_acknowledge_alarm,
        SupportsResponse.NONE,
        ACKNOWLEDGE_FIELDS,
    ),
    "suspend_alarms": (async_suspend_alarms, SupportsResponse.NONE, SUSPEND_FIELDS),
    "resume_alarms": (async_resume_alarms, SupportsResponse.NONE, RESUME_FIELDS),
    "get_alarms": (async_get_alarms, SupportsResponse.ONLY, GET_FIELDS),
    "set_range": (async_set_range, SupportsResponse.NONE, SET_RANGE_FIELDS),
    GET_TREND: (async_get_trend, SupportsResponse.ONLY, TREND_FIELDS),
    CREATE_REPORT: (async_create_report, SupportsResponse.OPTIONAL, FIELDS),
}


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    for name, (handler, response, fields) in ACTIONS.items():
        schema = probatio.Schema(
            {probatio.Required(ATTR_DEVICE_ID): cv.string, **fields}
        )
        hass.services.async_register(DOMAIN, name, handler, schema, response)
    # It concerns no instrument in particular.
    hass.services.async_register(
        DOMAIN,
        SEND_NOTIFICATION,
        async_send_notification,
        probatio.Schema(NOTIFICATION_FIELDS),
        SupportsResponse.OPTIONAL,
    )
