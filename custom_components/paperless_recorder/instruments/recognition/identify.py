"""Find out which model, version and addressing answers at a station."""

from functools import partial
from weakref import WeakKeyDictionary

from ..bus.line import Line, Priority
from ..bus.station import Station
from ..errors import UnknownDeviceError, WrongInstrumentError
from ..models import FAMILIES
from ..protocol import Words
from ..registers.model import Family, Hiding, Identity
from ..registers.probe import Probe
from .password import unlock

# Every model has these registers, so reading them distinguishes an ignored address from
# an instrument that does not respond.
COMMON_REGISTERS = range(0x000A, 0x000C)


# For each unit that was ever reached, whether its password lock refused every read.
# Like the line, this survives a reload.
_HIDES_ALL: WeakKeyDictionary[Line, dict[tuple[int, Family], bool]] = (
    WeakKeyDictionary()
)


def may_hide_all(station: Station, family: Family, *, if_new: bool = True) -> bool:
    """Whether a device that refuses every read could be this unit while locked.

    Return `if_new` for a unit that has never been reached.
    """
    return _HIDES_ALL.get(station.line, {}).get((station.unit_id, family), if_new)


async def recognize(
    station: Station, likely: Family | None = None, *, hidden_too: bool = True
) -> Identity:
    """Recognize the instrument by reads alone, trying the `likely` family first.

    With `hidden_too`, a device that refuses every read is taken for a locked instrument
    of the likely family.
    """
    anchor = likely.anchor if likely else COMMON_REGISTERS
    lengths: set[int] = set()

    async def read(span: range) -> Words:
        lengths.add(len(span))
        return await station.read(span, anchor, Priority.POLL)

    identity = await station.undisputed(
        lambda: _try_families(Probe(read), likely, hidden_too=hidden_too), lengths
    )
    if identity is None:
        raise UnknownDeviceError
    if identity.hiding is not Hiding.EVERYTHING:
        station.expect_delay(identity.reply_delay)
    return identity


async def _try_families(
    probe: Probe, likely: Family | None, *, hidden_too: bool
) -> Identity | None:
    candidates = list(FAMILIES.values())
    if likely is not None:
        # The likely family is tried again in its usual place, so that one spurious
        # refusal does not rule it out.
        candidates.insert(0, likely)
    for family in candidates:
        if identity := await family.recognize(probe):
            return identity
    if hidden_too and likely and likely.may_hide:
        return await likely.may_hide(probe)
    return None


async def recognize_unlocked(
    station: Station, identity: Identity, password: int | None
) -> Identity:
    """Unlock the instrument, and return its identity with what the lock had hidden."""
    family, hides_all = identity.family, identity.hiding is Hiding.EVERYTHING
    again = partial(recognize, station, family, hidden_too=hides_all)

    async def confirm() -> None:
        if await again() != identity:
            raise UnknownDeviceError

    if identity.locked:
        await unlock(station, identity, password, confirm)
    opened = await again() if identity.serial_hidden else identity
    if opened.serial_hidden:
        raise UnknownDeviceError
    seen, unit = _HIDES_ALL.setdefault(station.line, {}), (station.unit_id, family)
    seen[unit] = hides_all or seen.get(unit, False)
    return opened


async def expect(
    station: Station, family: Family, serial: str | None, password: int | None
) -> Identity:
    """Unlock the instrument and return its identity, or raise if it is another one."""

    def check(identity: Identity) -> Identity:
        if identity.family is not family or (
            identity.serial != serial and not identity.serial_hidden
        ):
            raise WrongInstrumentError(
                model=identity.family.name,
                family=identity.family.key,
                serial=identity.serial or "",
            )
        return identity

    # On first contact, only a stored password suggests that a device which refuses
    # every read is this instrument.
    hidden_too = may_hide_all(station, family, if_new=password is not None)
    # The identity is checked before unlocking too, so that the password is not sent to
    # a recognizably different device.
    found = check(await recognize(station, family, hidden_too=hidden_too))
    return check(await recognize_unlocked(station, found, password))
