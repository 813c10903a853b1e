"""Find out which model, version and addressing answers at a station."""

from ..bus.line import Priority
from ..bus.station import Station
from ..errors import UnknownDeviceError, WrongInstrumentError
from ..models import FAMILIES
from ..registers.model import Family, Identity
from ..registers.probe import Probe
from .password import unlock

# Every model lists these, so they tell a silent address from a silent instrument.
COMMON_REGISTERS = range(0x000A, 0x000C)


async def recognize(station: Station, likely: Family | None = None) -> Identity:
    """Recognize the instrument by reads alone, trying the likely family first."""
    candidates = list(FAMILIES.values())
    if likely is not None:
        # It keeps its later place too: a stray refusal must not rule it out.
        candidates.insert(0, likely)
    anchor = likely.anchor if likely else COMMON_REGISTERS
    probe = Probe(lambda span: station.read(span, anchor, Priority.POLL))
    for family in candidates:
        if identity := await family.recognize(probe):
            station.expect_delay(identity.reply_delay)
            return identity
    if likely and likely.may_hide and (identity := await likely.may_hide(probe)):
        return identity
    raise UnknownDeviceError


async def recognize_unlocked(
    station: Station, identity: Identity, password: int | None
) -> Identity:
    """Lift the instrument's lock, and complete the identity that it had hidden."""
    if identity.locked:
        await unlock(station, identity, password)
    if identity.sealed:
        identity = await recognize(station, identity.family)
    if identity.sealed:
        raise UnknownDeviceError
    return identity


async def expect(
    station: Station, family: Family, serial: str | None, password: int | None
) -> Identity:
    """Return the unlocked instrument's identity, if it is the one that is meant."""

    def check(identity: Identity) -> Identity:
        if identity.family is not family or (
            identity.serial != serial and not identity.sealed
        ):
            raise WrongInstrumentError(
                model=identity.family.name,
                family=identity.family.key,
                serial=identity.serial or "",
            )
        return identity

    # Checked twice, so that the password goes to no stranger that can be told.
    found = check(await recognize(station, family))
    return check(await recognize_unlocked(station, found, password))
