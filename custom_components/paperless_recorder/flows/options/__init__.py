"""The pages behind an entry's Configure button."""
