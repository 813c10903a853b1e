"""The subentry flows for feeds and Modbus frames."""
