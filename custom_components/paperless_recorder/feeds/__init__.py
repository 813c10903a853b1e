"""Feeds, which write the states of other entities to an instrument's inputs."""
