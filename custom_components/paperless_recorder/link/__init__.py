"""From an entry's settings to a connection that entries share."""
