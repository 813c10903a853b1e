"""Derive connection parameters and line timing from a config entry's data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
import re
from typing import Any, Literal

from modbus_connection import ModbusSerialParams, ModbusTcpParams

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PORT

from ..const import (
    CONF_BAUDRATE,
    CONF_PARITY,
    CONF_REPLY_DELAY,
    CONF_SERIAL_NUMBER,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    ETHERNET_UNIT_ID,
    Transport,
)
from ..instruments import FAMILIES, Encoding, Family, Identity, Wire

PARITIES: dict[str, Literal["N", "E", "O"]] = {"none": "N", "even": "E", "odd": "O"}

ENCODINGS: dict[str, Encoding | None] = {
    "auto": None,
    "utf_8": "UTF-8",
    "latin_1": "Latin-1",
}
# Behind a Modbus TCP gateway the baud rate is unknown. Assuming a low one gives a safe
# pause.
ASSUMED_BAUDRATE = 9600

IP_ADDRESS = re.compile(r"(?:^|(?<=://))[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?=$|[:/?])")

LINE_KEYS = frozenset(
    {CONF_TRANSPORT, CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS, CONF_SHARED}
)
"""The settings that all instruments on a line have in common."""
CONNECTION_KEYS = LINE_KEYS | {CONF_HOST, CONF_PORT, CONF_DEVICE, CONF_UNIT_ID}


def unpadded(address: str) -> str:
    """Remove leading zeros from an IP address, as an instrument's screen shows them.

    The resolver would read such a part as octal.
    """
    return IP_ADDRESS.sub(
        lambda found: ".".join(str(int(part)) for part in found[0].split(".")), address
    )


def reply_delay_of(identity: Identity) -> dict[str, float]:
    """Return the entry data that lets set-up allow for the unit's response delay."""
    return {CONF_REPLY_DELAY: identity.reply_delay} if identity.reply_delay else {}


@dataclass(frozen=True)
class Settings:
    """The connection settings in a config entry's data, or in a form's input."""

    data: Mapping[str, Any]

    @property
    def transport(self) -> Transport:
        """Return whether the link is Modbus TCP, RTU over TCP or a serial port."""
        return Transport(self.data[CONF_TRANSPORT])

    @property
    def unit_id(self) -> int:
        """Return the instrument's Modbus unit address."""
        return int(self.data[CONF_UNIT_ID])

    @property
    def host(self) -> str:
        """Return the host name or IP address."""
        return unpadded(self.data[CONF_HOST])

    @property
    def endpoint(self) -> str:
        """Return the serial port, or the host and port."""
        if self.transport is Transport.SERIAL:
            return unpadded(self.data[CONF_DEVICE])
        host = self.host
        return f"{f'[{host}]' if ':' in host else host}:{self.data[CONF_PORT]}"

    @property
    def shared(self) -> bool:
        """Whether the Modbus integration's connection is used. Proxies require it."""
        return self.data[CONF_SHARED] or "://" in self.endpoint

    @property
    def is_own_ethernet_port(self) -> bool:
        """Whether the TCP server is the instrument itself, and not a gateway."""
        return self.transport is Transport.TCP and self.unit_id == ETHERNET_UNIT_ID

    @property
    def tcp_params(self) -> ModbusTcpParams:
        """Return the host and port as Modbus TCP parameters."""
        return ModbusTcpParams(host=self.host, port=self.data[CONF_PORT])

    @property
    def params(self) -> ModbusTcpParams | ModbusSerialParams:
        """Return the connection parameters, in the form that other integrations use."""
        match self.transport:
            case Transport.TCP:
                return self.tcp_params
            case Transport.RTU_OVER_TCP:
                # A socket ignores the baud rate, but integrations that share it must
                # give the same one.
                device = f"socket://{self.endpoint}"
                return ModbusSerialParams(device=device, baudrate=115200)
            case Transport.SERIAL:
                return ModbusSerialParams(
                    device=self.endpoint,
                    baudrate=self.data[CONF_BAUDRATE],
                    parity=PARITIES[self.data[CONF_PARITY]],
                    stopbits=self.data[CONF_STOPBITS],
                )

    @property
    def instrument(self) -> tuple[str, str | None]:
        """Return the model and serial number that the entry is for."""
        return self.data[CONF_MODEL], self.data[CONF_SERIAL_NUMBER]

    def is_for(self, identity: Identity) -> bool:
        """Whether an identity has the entry's model and serial number."""
        return (identity.family.key, identity.serial) == self.instrument

    def moved_to(
        self, other: Settings, keys: frozenset[str] = CONNECTION_KEYS
    ) -> dict[str, Any]:
        """Return this entry's data, with the settings in `keys` taken from `other`."""
        kept = {key: value for key, value in self.data.items() if key not in keys}
        return kept | {key: value for key, value in other.data.items() if key in keys}

    def can_share_link(self, other: Settings) -> bool:
        """Whether one open link can serve both settings, given the same endpoint."""

        def link_parameters(of: Settings) -> object:
            params = of.params
            if isinstance(params, ModbusSerialParams) and not of.shared:
                # One serial port can have several paths.
                params = replace(params, device="")
            return of.transport, of.shared, params

        return link_parameters(self) == link_parameters(other)

    def wire(self, family: Family | None, timeout: float | None = None) -> Wire:
        """Return the line timing for a family, or with None one that suits all."""
        families = [family] if family else list(FAMILIES.values())
        timeout = timeout or max(each.timeout for each in families)
        if self.is_own_ethernet_port and (family is None or family.ethernet):
            return Wire.of_own_port(timeout)

        parity = self.data.get(CONF_PARITY, families[0].parity)
        bits = 9 + (parity != "none") + self.data.get(CONF_STOPBITS, 1)
        character_time = bits / self.data.get(CONF_BAUDRATE, ASSUMED_BAUDRATE)
        return Wire.of_serial_line(
            timeout,
            character_time,
            max(each.pause for each in families),
            rtu=self.transport is not Transport.TCP,
            networked=self.transport is not Transport.SERIAL or "://" in self.endpoint,
        )
