"""What the scripts run: the demo, the benchmark, the release and the entity list."""
