"""Read values and batches, from the record or else from the history."""
