"""What was read, and when: the only memory of the past that knows when nobody looked.

A `Recording` turns an instrument's polls into chunks. The `RecordWriter` commits those
once a minute, and the `Database` packs each hour of them into a block. A `Reader` gives
the past back. A file that is found damaged is set aside, and `salvage` saves its rest.
"""
