"""A report as a PDF. Only this package needs fpdf2."""
