"""Batch and period reports, from Home Assistant's own history."""
