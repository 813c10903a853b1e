"""The subentry flow for a Modbus frame, a user-defined block of registers."""

from collections.abc import Mapping
from typing import Any, cast, override

import probatio

from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    NumberSelector,
    ObjectSelector,
    ObjectSelectorConfig,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    TextSelector,
)

from ...common.presentation import as_plain_markdown, phrase, translation
from ...coordinator import RecorderCoordinator
from ...instruments import (
    DATA_TYPES,
    DEFAULT_ERROR_VALUE,
    Entry,
    Float,
    Frame,
    InstrumentError,
    InvalidInputError,
    RefusedError,
    frame_key,
    frame_points,
    is_plausible,
    other_order,
    shown,
)
from ..fields import ANY_NUMBER, choice, whole_number
from .base import Preview, RecorderSubentryFlow, ValidatedSubentry


def _entry_fields(
    hass: HomeAssistant,
) -> dict[str, TextSelector | SelectSelector | NumberSelector]:
    # The frontend does not translate the options of a field inside an object.
    data_types = [
        SelectOptionDict(
            value=key,
            label=translation(hass, "selector", f"data_type.options.{key}") or key,
        )
        for key in DATA_TYPES
    ]
    return {
        "name": TextSelector(),
        "address": TextSelector(),
        "data_type": SelectSelector(SelectSelectorConfig(options=data_types)),
        "bit": ANY_NUMBER,
        "length": ANY_NUMBER,
        "factor": ANY_NUMBER,
        "unit": TextSelector(),
    }


def _entries(hass: HomeAssistant) -> ObjectSelector:
    return ObjectSelector(
        ObjectSelectorConfig(
            multiple=True,
            label_field="name",
            description_field="address",
            translation_key="frame_entries",
            fields={
                name: {"selector": field, "required": name in Entry.__required_keys__}
                for name, field in _entry_fields(hass).items()
            },
        )
    )


class FrameFlow(RecorderSubentryFlow):
    """Asks for a Modbus frame's entries, as JUMO's set-up program lists them."""

    @override
    def _schema(self, coordinator: RecorderCoordinator) -> probatio.Schema:
        assert coordinator.model.frames is not None
        return probatio.Schema(
            {
                probatio.Required("direction", default="writing"): choice(
                    "direction", ["writing", "reading"]
                ),
                probatio.Required("number", default=1): whole_number(
                    1, coordinator.model.frames.count
                ),
                probatio.Optional(CONF_NAME): TextSelector(),
                probatio.Required("entries", default=list): _entries(self.hass),
                probatio.Required(
                    "error_value", default=DEFAULT_ERROR_VALUE
                ): ANY_NUMBER,
            }
        )

    @override
    def _validate(
        self, coordinator: RecorderCoordinator, form: dict[str, Any]
    ) -> ValidatedSubentry:
        assert coordinator.model.frames is not None
        # The object selector validates its fields, but returns them unconverted.
        fields = _entry_fields(self.hass)
        entries = [
            {name: fields[name](value) for name, value in entry.items()}
            for entry in probatio.EnsureList()(form["entries"])
        ]
        frame = cast(Frame, {**form, "entries": entries})
        frame_points(coordinator.model.frames, frame)
        default = translation(self.hass, "device", f"{frame['direction']}_frame.name")
        title = form.get(CONF_NAME, "").strip() or (default or "").format(
            n=frame["number"]
        )
        return ValidatedSubentry(title=title, unique_id=frame_key(frame), data=frame)

    @override
    async def _async_preview(
        self, coordinator: RecorderCoordinator, data: Mapping[str, Any]
    ) -> Preview:
        assert coordinator.model.frames is not None
        points = frame_points(coordinator.model.frames, cast(Frame, data), stored=True)
        first = min(point.address for point in points)
        span = range(first, max(point.span.stop for point in points))
        try:
            words = await coordinator.instrument.read_words(span)
        except RefusedError:
            return Preview(warning=InvalidInputError("frame_refused"))
        except InstrumentError:
            return Preview()

        rows, doubtful = [], []
        for point in points:
            if isinstance(number := point.format, Float):
                own = words[point.address - first : point.span.stop - first]
                other, name = other_order(number), point.placeholders["n"]
                msb, lsb = sorted((number, other), key=lambda each: each.order)
                cells = (name, shown(msb.decode(own)), shown(lsb.decode(own)))
                rows.append(f"| {' | '.join(map(as_plain_markdown, cells))} |")
                if is_plausible(other, own) and not is_plausible(number, own):
                    doubtful.append(name)
        return Preview(
            "\n".join([phrase(self.hass, "float_table"), *rows]) if rows else "",
            InvalidInputError("frame_float_order", entry=", ".join(doubtful))
            if doubtful
            else None,
        )
