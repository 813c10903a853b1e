"""The steps of the options flow."""
