"""The past, as Home Assistant's own database has it."""
