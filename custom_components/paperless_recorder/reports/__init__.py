"""Batch and period reports, from the record and from Home Assistant's history."""
