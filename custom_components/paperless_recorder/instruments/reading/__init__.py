"""Plan and run an instrument's reads, and keep the latest values."""
