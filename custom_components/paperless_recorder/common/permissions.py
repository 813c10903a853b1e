"""Permission checks: an action needs the same rights as the entities it stands for."""

from collections.abc import Iterable

from homeassistant.auth.models import User
from homeassistant.core import ServiceCall
from homeassistant.exceptions import Unauthorized, UnknownUser


async def async_caller(call: ServiceCall) -> User | None:
    """Return the user who called an action, or None if an automation did."""
    if not (user_id := call.context.user_id):
        return None
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise UnknownUser(context=call.context, user_id=user_id)
    return user


async def async_require_admin(call: ServiceCall) -> None:
    """Raise if an action's caller is a user who is not an administrator."""
    if (user := await async_caller(call)) and not user.is_admin:
        raise Unauthorized(context=call.context, user_id=user.id)


async def async_require(
    call: ServiceCall, permission: str, entity_ids: Iterable[str | None]
) -> None:
    """Raise unless an action's caller has the permission for each of the entities.

    None stands for an entity that is not registered. Only a permission for all entities
    covers such an entity.
    """
    user = await async_caller(call)
    if user is None or user.permissions.access_all_entities(permission):
        return
    for entity_id in entity_ids:
        if not (entity_id and user.permissions.check_entity(entity_id, permission)):
            raise Unauthorized(
                context=call.context,
                user_id=user.id,
                entity_id=entity_id,
                permission=permission,
            )
