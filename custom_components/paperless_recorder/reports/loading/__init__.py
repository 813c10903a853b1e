"""Load values and batches from the record, or else from Home Assistant's history."""
