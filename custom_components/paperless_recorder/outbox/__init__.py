"""Hold each notification until it is known to have arrived.

The blueprint hands what a trigger announces to the `Outbox`, which is stored, and has a
`Mailbox` for each recipient and instrument. `recipients` does the sending.
"""
