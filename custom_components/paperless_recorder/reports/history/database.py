"""The ways into the recorder's database."""

import asyncio

from sqlalchemy.orm import Session

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.tasks import SynchronizeTask
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import session_scope

from .periods import LastOn, last_on


async def async_commit(hass: HomeAssistant) -> None:
    """Wait until the database has every state up to now."""
    # An automation runs before the recorder has heard of the state that triggered it.
    await asyncio.sleep(0)
    # `async_block_till_done` overlooks the event that the recorder has in hand.
    committed: asyncio.Future[None] = hass.loop.create_future()
    get_instance(hass).queue_task(SynchronizeTask(committed))
    await committed


async def async_last_on(
    hass: HomeAssistant, entity_id: str, *, ended: bool
) -> LastOn | None:
    """Return when a signal was last on. With `ended`, the present does not count."""

    def find() -> LastOn | None:
        with session_scope(hass=hass, read_only=True) as session:
            return last_on(session, entity_id, ended=ended)

    return await get_instance(hass).async_add_executor_job(find)


def open_session(hass: HomeAssistant) -> Session:
    """Return a session, in a thread of the recorder."""
    # `session_scope` would log a full disk as a failed query.
    return get_instance(hass).get_session()
