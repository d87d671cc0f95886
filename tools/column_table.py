"""Write the table of columns in docs/outputs.md from the package's own.

python tools/column_table.py
"""

import re
from pathlib import Path

from landau_mpi.problem.columns import COLUMNS

PAGE = Path(__file__).resolve().parents[1] / "docs/outputs.md"


def table():
    rows = (f"| `{column.name}` | {column.unit} | {column.meaning} |\n" for column in COLUMNS)
    return "| column | unit in SI | meaning |\n|---|---|---|\n" + "".join(rows)


if __name__ == "__main__":
    text = re.sub(r"\| column \|.*\n(\|.*\n)+", lambda _: table(), PAGE.read_text("utf-8"))
    PAGE.write_text(text, "utf-8")
