"""Measure the integration beside three other ways to read the same registers."""
