"""The record: each instrument's polled values, the gaps between them, and a journal.

A `Recording` turns an instrument's polls into chunks. The `RecordWriter` commits those
once a minute, and the `Database` packs each hour of them into a block. A `Reader` gives
the past back. A damaged file is set aside, and `salvage` copies its intact rows.
"""
