"""Which instrument answers, its lock, and whether its map is the manual's."""
