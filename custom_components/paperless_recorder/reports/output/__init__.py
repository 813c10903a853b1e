"""A report's files: the PDF with its charts, and the CSV."""
