"""The pages that add an instrument, move it or discover it."""
