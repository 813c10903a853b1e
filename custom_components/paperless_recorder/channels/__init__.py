"""What the user has said about a channel, and what follows from it."""
