"""One request on a line: turns, retries, and whose reply this is."""
