"""Find the instruments on a line of which only the host or the port is known."""
