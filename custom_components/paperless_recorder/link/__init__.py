"""Open Modbus connections from config entries' settings, and share them."""
