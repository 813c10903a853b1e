"""Back up an instrument's parameters, and restore them."""
