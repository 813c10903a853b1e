"""Plan reads, run them, and keep the values."""
