"""The building blocks of a register map: formats, points, models and frames."""
