"""Where the benchmarks read public data and write their tables."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

RESULTS = Path(__file__).with_name("results")


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the ``--data`` folder, which holds ``instances/`` and ``best_known.csv``."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--data", type=Path, default=Path("../shared/data"))
    return result


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """A Markdown table whose later columns hold numbers."""
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *rows))


def publish(name: str, *parts: str) -> None:
    """Print the parts, and write them to the file that the docs include."""
    text = "\n\n".join(parts) + "\n"
    print(text)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
