"""The five instruments on a pymodbus server.

Its tables come from the manuals and share nothing with the integration's, so that a
slip in one shows against the other.
"""
