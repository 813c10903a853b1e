"""Alarms and probe failures, as the user is told of them."""
