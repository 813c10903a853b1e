"""Proven writes, their parts, and the budget that spares the flash memory."""
