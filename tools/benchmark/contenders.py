"""Four ways to poll the same points."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
import struct
from typing import Any

from modbus_connection import ModbusTcpParams
from modbus_connection.model import ManualComponent, bit, float32
from modbus_connection.pymodbus import ModbusConnection
from pymodbus.client import AsyncModbusTcpClient

from custom_components.paperless_recorder.instruments.protocol import MAX_READ, join
from custom_components.paperless_recorder.instruments.registers.formats import (
    Bit,
    Float,
)
from custom_components.paperless_recorder.instruments.registers.model import Model
from custom_components.paperless_recorder.instruments.registers.point import (
    Access,
    Point,
)
from homeassistant.components.modbus.entity import ModbusBaseEntity
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.setup import async_setup_component
from simulator.server import LOOPBACK, Server

from .bench import Bench, Poll

UNIT = 255


def floats_and_signals(model: Model) -> list[Point]:
    """Return all read-only floats and on/off signals."""
    return [
        p
        for p in model.points
        if p.access is Access.NONE
        and not p.unit_of
        and isinstance(p.format, Float | Bit)
    ]


def listed(model: Model) -> list[range]:
    """Return the areas that a read may cross."""
    return join([*(point.span for point in model.points), *model.spare], touching=True)


def _word_and_bit(point: Point) -> tuple[int, int]:
    assert isinstance(point.format, Bit)
    word, position = divmod(point.format.position, 16)
    return point.span[-1 - word], position


@asynccontextmanager
async def paperless_recorder(
    bench: Bench, server: Server, model: Model
) -> AsyncIterator[Poll]:
    """Poll with this integration, an entity for each point."""
    entry = await bench.add(server, *server.units)
    await bench.enable(entry, {point.key for point in floats_and_signals(model)})
    yield entry.runtime_data.async_refresh


@asynccontextmanager
async def yaml_modbus(
    bench: Bench, server: Server, model: Model
) -> AsyncIterator[Poll]:
    """Poll with the Modbus integration, a sensor for each float or register."""

    def sensor(address: int, **more: str) -> dict[str, Any]:
        return {
            "name": f"r{address}",
            "address": address,
            "device_address": UNIT,
            "scan_interval": 3600,
            "input_type": "holding",
            **more,
        }

    points = floats_and_signals(model)
    words = {_word_and_bit(p)[0] for p in points if isinstance(p.format, Bit)}
    hub = {
        "name": "hub",
        "type": "tcp",
        "host": LOOPBACK,
        "port": server.port,
        "sensors": [
            sensor(p.address, data_type="float32", swap="word")
            for p in points
            if isinstance(p.format, Float)
        ],
        "binary_sensors": [sensor(address) for address in sorted(words)],
    }
    await async_setup_component(bench.hass, "modbus", {"modbus": [hub]})
    await asyncio.sleep(1)
    await bench.hass.async_block_till_done()
    entities = [
        entity
        for platform in async_get_platforms(bench.hass, "modbus")
        for entity in platform.entities.values()
        if isinstance(entity, ModbusBaseEntity)
    ]

    async def poll() -> None:
        # What each entity's timer does when the scan interval is over.
        updates = (e.async_local_update(cancel_pending_update=True) for e in entities)
        await asyncio.wait(
            [bench.hass.async_create_background_task(each, "poll") for each in updates]
        )

    yield poll


@asynccontextmanager
async def modbus_connection(
    _bench: Bench, server: Server, model: Model
) -> AsyncIterator[Poll]:
    """Poll with that library's planner, told what is readable. It has no entities."""
    connection = ModbusConnection(ModbusTcpParams(host=LOOPBACK, port=server.port))
    ranges = tuple((area.start, area[-1]) for area in listed(model))
    component = ManualComponent(connection.for_unit(UNIT), holding_ranges=ranges)
    for point in floats_and_signals(model):
        if isinstance(point.format, Bit):
            component.add(point.key, bit(*_word_and_bit(point)))
        else:
            component.add(point.key, float32(point.address, word_order="little"))
    yield component.async_update
    await connection.close()


def _greedy_reads(model: Model) -> Sequence[range]:
    reads: list[range] = []
    areas = listed(model)
    for span in join(point.span for point in floats_and_signals(model)):
        joined = range(reads[-1].start, span.stop) if reads else range(0)
        if 0 < len(joined) <= MAX_READ and any(
            joined.start in a and span.start in a for a in areas
        ):
            reads[-1] = joined
        else:
            reads.append(span)
    return reads


@asynccontextmanager
async def bare_pymodbus(
    _bench: Bench, server: Server, model: Model
) -> AsyncIterator[Poll]:
    """Poll in blocks as long as they can be, and only decode the floats."""
    reads = _greedy_reads(model)
    floats = [
        p.address for p in floats_and_signals(model) if isinstance(p.format, Float)
    ]
    client = AsyncModbusTcpClient(LOOPBACK, port=server.port)
    await client.connect()

    async def poll() -> list[float]:
        words: dict[int, int] = {}
        for read in reads:
            reply = await client.read_holding_registers(
                read.start, count=len(read), device_id=UNIT
            )
            words.update(zip(read, reply.registers, strict=True))
        return [
            struct.unpack("<f", struct.pack("<2H", words[at], words[at + 1]))[0]
            for at in floats
        ]

    yield poll
    client.close()


CONTENDERS = {
    "Paperless Recorder": paperless_recorder,
    "YAML `modbus`": yaml_modbus,
    "`modbus_connection`": modbus_connection,
    "bare pymodbus": bare_pymodbus,
}
