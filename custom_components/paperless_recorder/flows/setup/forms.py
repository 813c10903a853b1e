"""The config flow's schemas, and the normalization of what the user enters."""

from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address
import re
from typing import Any
from urllib.parse import urlsplit

import probatio

from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_MODEL,
    CONF_PASSWORD,
    CONF_PORT,
)
from homeassistant.helpers.selector import (
    BooleanSelector,
    SerialPortSelector,
    TextSelector,
    TextSelectorConfig,
    TextSelectorType,
)
from homeassistant.helpers.typing import VolDictType

from ...const import (
    CONF_BAUDRATE,
    CONF_CARRY_ON,
    CONF_PARITY,
    CONF_SEARCH,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DEFAULT_PORT,
    ETHERNET_UNIT_ID,
    MODEL_AUTO,
    Transport,
)
from ...instruments import FAMILIES, Family, InvalidInputError
from ...link.settings import ASSUMED_BAUDRATE, PARITIES, unpadded
from ..fields import choice, whole_number

TRANSPORT: VolDictType = {
    probatio.Required(CONF_TRANSPORT, default=Transport.TCP.value): choice(
        CONF_TRANSPORT, map(str, Transport)
    )
}
USER_SCHEMA = probatio.Schema(
    {
        probatio.Required(CONF_MODEL, default=MODEL_AUTO): choice(
            CONF_MODEL, [MODEL_AUTO, *FAMILIES]
        ),
        **TRANSPORT,
    }
)
CARRY_ON_SCHEMA = probatio.Schema(
    {probatio.Required(CONF_CARRY_ON, default=True): BooleanSelector()}
)
PASSWORD_SCHEMA = probatio.Schema(
    {
        probatio.Required(CONF_PASSWORD): TextSelector(
            TextSelectorConfig(type=TextSelectorType.PASSWORD)
        )
    }
)


def connection_schema(
    transport: Transport,
    family: Family | None,
    current: Mapping[str, Any],
    *,
    search: bool = False,
) -> probatio.Schema:
    """Return a transport's connection schema, with defaults that suit the model."""
    own_port = transport is Transport.TCP and (family is None or family.ethernet)
    baudrate = family.baudrate if family else ASSUMED_BAUDRATE
    fields: dict[str, tuple[object, object]] = {}
    if transport is Transport.SERIAL:
        fields[CONF_DEVICE] = probatio.UNDEFINED, SerialPortSelector()
    else:
        fields[CONF_HOST] = probatio.UNDEFINED, TextSelector()
        fields[CONF_PORT] = DEFAULT_PORT, whole_number(1, 65535)
    if transport is not Transport.TCP:
        fields[CONF_BAUDRATE] = baudrate, whole_number(1200, 115200)
    if transport is Transport.SERIAL:
        parity = family.parity if family else "none"
        fields[CONF_PARITY] = parity, choice(CONF_PARITY, PARITIES)
        fields[CONF_STOPBITS] = 1, whole_number(1, 2)
    fields[CONF_UNIT_ID] = ETHERNET_UNIT_ID if own_port else 1, whole_number(1, 255)
    if search:
        fields[CONF_SEARCH] = False, BooleanSelector()
    fields[CONF_SHARED] = False, BooleanSelector()
    return probatio.Schema(
        {
            probatio.Required(name, default=current.get(name, default)): selector
            for name, (default, selector) in fields.items()
        }
    )


def clean_connection(form: Mapping[str, Any]) -> dict[str, Any]:
    """Normalize the host or serial port, and split off a port given with the host."""
    if CONF_DEVICE in form:
        return {**form, CONF_DEVICE: unpadded(form[CONF_DEVICE].strip())}
    text = re.sub(r"\s*:\s*", ":", unpadded(form[CONF_HOST].strip()))
    with suppress(ValueError):
        return {**form, CONF_HOST: str(ip_address(text))}
    try:
        url = urlsplit(text if "://" in text else f"//{text}")
        host, port = unpadded(url.hostname or ""), url.port
        host.encode("idna")
        # Refuse "127.1" and "0x7f.0.0.1", which the resolver would accept as IP
        # addresses.
        if re.fullmatch(r"[0-9]+|0x[0-9a-f]*", host.rstrip(".").rpartition(".")[2]):
            ip_address(host)
    except ValueError:
        raise InvalidInputError("invalid_host") from None
    if port == 0 or not re.fullmatch(r"[\w.:%-]+", host):
        raise InvalidInputError("invalid_host")
    return {**form, CONF_HOST: host, CONF_PORT: port or form[CONF_PORT]}


def clean_password(text: str) -> int:
    """Return the password as a number from 1 to 9999, or raise if it is not one."""
    if not re.fullmatch(r"[0-9]{1,4}", text := text.strip()) or not int(text):
        raise InvalidInputError("invalid_password")
    return int(text)
