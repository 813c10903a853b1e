"""The options of measuring channels: names, units, decimals, ranges and statistics."""
