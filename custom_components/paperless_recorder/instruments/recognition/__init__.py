"""Identify an instrument, unlock it, and compare its register map with the manual."""
