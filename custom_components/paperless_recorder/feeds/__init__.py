"""Keep an instrument's inputs at the states of other entities."""
