"""Write values, confirm them by reading back, and limit flash memory wear."""
