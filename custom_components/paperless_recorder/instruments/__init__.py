"""Everything that knows a register. Nothing here imports Home Assistant."""
