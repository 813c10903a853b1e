"""The config flow's parts for adding, reconfiguring and discovering an instrument."""
