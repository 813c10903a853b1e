"""The past, as Home Assistant's own database has it.

The names that these modules use are not public: see `common.internals`.
"""
