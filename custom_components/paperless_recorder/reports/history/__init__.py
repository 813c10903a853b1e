"""Read history from the database of Home Assistant's recorder.

The names that these modules use are not public: see `common.internals`.
"""
