"""An entry's instrument from set-up to unload: opening it, and watching over it."""
