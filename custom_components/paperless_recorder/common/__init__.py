"""Home Assistant helpers for all features: registries, texts, storage and repairs."""
