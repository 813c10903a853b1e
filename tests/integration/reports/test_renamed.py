"""A report is made and sent although its automation names former entity IDs."""

from pytest_homeassistant_custom_component.common import async_mock_service

from homeassistant.helpers import entity_registry as er


async def test_report_follows_its_channel_signal_and_recipient(hass, plant):
    rig, registry = await plant.add(), er.async_get(hass)
    sent = async_mock_service(hass, "smtp", "send_message")
    channel, signal = rig.id("analog_input_1"), rig.id("external_digital_input_1")
    recipient = registry.async_get_or_create("notify", "smtp", "office").entity_id
    for entity_id in (channel, signal, recipient):
        registry.async_update_entity(entity_id, new_entity_id=f"{entity_id}_new")
    await rig.settle()
    hass.states.async_set(f"{recipient}_new", "unknown")
    for on in (False, True, False):
        await rig.set("external_digital_input_1", on)
        await rig.poll()
    report = await rig.call(
        "create_report", True, channels=[channel], during=signal, email=[recipient]
    )
    await rig.settle()
    assert list(report["channels"]) == [f"{channel}_new"]
    assert [call.data["entity_id"] for call in sent] == [[f"{recipient}_new"]]
