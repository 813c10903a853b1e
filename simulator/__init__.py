"""A simulator of the five supported instruments, on a pymodbus server.

Its register tables come from the manuals and share no code with the integration's, so
that a mistake in either one makes a test fail.
"""
