"""Go through a period once, for its figures, verdicts, events and the CSV."""
