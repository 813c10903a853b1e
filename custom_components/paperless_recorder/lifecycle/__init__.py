"""Set-up, supervision, reload and removal of config entries, and the blueprints."""
