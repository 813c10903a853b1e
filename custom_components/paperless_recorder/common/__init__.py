"""What all features need of Home Assistant: registries, texts, storage, repairs."""
