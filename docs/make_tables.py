"""Write the columns in docs/tables.md from their declarations: `make docs`."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from schemas.table import Column, Stage
from schemas.tables import DECLARED

PAGE = Path(__file__).with_name("tables.md")
START, END = "<!-- made by `make docs` -->\n", "<!-- end of what is made -->\n"

OWN = [table for name, table in DECLARED.items() if name.removeprefix("net_") == name]


def _listed(columns: Iterable[Column]) -> str:
    rows = [f"| `{column.name}` | {column.meaning} |\n" for column in columns]
    return "| Column | Meaning |\n|---|---|\n" + "".join(rows) if rows else ""


def columns_in_words() -> str:
    """The columns that many tables share, and then each table with its own."""
    counts = Counter(column for table in OWN for column in table.columns)
    shared = [column for column, count in counts.items() if count > 2]
    parts = ["## Shared columns\n", _listed(shared)]
    for stage in Stage:
        parts.append(f"## {stage.value}\n")
        for table in (table for table in DECLARED.values() if table.stage is stage):
            names = ", ".join(f"`{column.name}`" for column in table.columns if column in shared)
            parts.append(f"### `{table.name}`\n")
            if table not in OWN:  # it has the columns of a gross table
                parts.append(table.meaning + "\n")
                continue
            parts.append(table.meaning + (f" Shared columns: {names}.\n" if names else "\n"))
            parts.append(_listed(column for column in table.columns if column not in shared))
    return "\n".join(filter(None, parts))


def page() -> str:
    """The page, with the part between its two marks made afresh."""
    text = PAGE.read_text(encoding="utf-8")
    return f"{text.partition(START)[0]}{START}{columns_in_words()}{END}{text.partition(END)[2]}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
