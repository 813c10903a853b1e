"""Print Markdown tables."""


def table(*columns: str) -> None:
    """Begin a table."""
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    """Add a row."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
