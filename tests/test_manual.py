"""The code of the README, the docs and the tutorials runs as written: ``pytest -m manual``."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_fjsp_mixers

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def examples_in(page):
    """The page's commands that need none of the reader's own files or services."""
    lines = (line for block in blocks(page, "console") for line in block.splitlines())
    return [
        shlex.split(line)[2:]
        for line in lines
        if line.startswith("$ qiskit-fjsp") and "example:" in line and "--scheduler" not in line
    ]


@pytest.mark.manual
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or examples_in(p)], ids=lambda p: p.stem
)
def test_page(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    for arguments in ([script], *(["-m", "qiskit_fjsp_mixers", *a] for a in examples_in(page))):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


@pytest.mark.manual
@pytest.mark.parametrize("path", sorted(ROOT.glob("tutorials/*.ipynb")), ids=lambda p: p.stem)
def test_tutorial(path, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (ROOT / "docs/reference/api.md").read_text("utf-8")
    for name in qiskit_fjsp_mixers.__all__:
        assert getattr(qiskit_fjsp_mixers, name).__doc__
        assert re.search(rf":: {name}\b", reference, re.M)
