"""What a register map is made of: formats, points, models and frames."""
