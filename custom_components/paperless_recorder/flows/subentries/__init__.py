"""The forms for feeds and frames."""
