"""The supported instrument families, in the order in which recognition tries them."""

from . import fischer_touch, logoscreen_500, logoscreen_600, mtron_t_840

FAMILIES = {
    family.key: family
    for family in (
        logoscreen_600.FAMILY,
        mtron_t_840.FAMILY,
        fischer_touch.FAMILY,
        logoscreen_500.DATAVU,
        logoscreen_500.AQUA,
    )
}
