"""Find the instruments on a line of which only the host or serial port is known."""
