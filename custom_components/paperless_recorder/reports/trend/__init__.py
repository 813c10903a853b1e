"""Channels' pasts reduced to buckets, for the trend card and the action `get_trend`."""
