"""Give an action to those who could do the same through the instrument's entities."""

from collections.abc import Iterable

from homeassistant.core import ServiceCall
from homeassistant.exceptions import Unauthorized, UnknownUser


async def async_require(
    call: ServiceCall, permission: str, entity_ids: Iterable[str | None]
) -> None:
    """Raise unless the caller has the permission for each of these entities.

    None stands for an entity that is not registered, which no narrower rule covers.
    """
    if not (user_id := call.context.user_id):
        return
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise UnknownUser(context=call.context, user_id=user_id, permission=permission)
    if user.permissions.access_all_entities(permission):
        return
    for entity_id in entity_ids:
        if not (entity_id and user.permissions.check_entity(entity_id, permission)):
            raise Unauthorized(
                context=call.context,
                user_id=user_id,
                entity_id=entity_id,
                permission=permission,
            )
