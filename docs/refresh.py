"""Refreshes what the docs take from the code and the results. Run by `make pictures`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from fabcn.config.reference import key_tables

ROOT = Path(__file__).parents[1]
PICTURES = (
    "fig5_legacy_rate",
    "optimality_gap",
    "waveform",
    "cancellation",
    "harvesters/cost",
    "legacy_users",
    "objectives/trade",
    "estimation/margin",
    "antennas/gain",
    "at_once",
    "surface/gain",
)
ASIDE = ("all", "compile", "cross_check", "sensitivity")  # rules that the graph leaves out
FOR_A_TERMINAL = ("pip install", "--profile")  # commands that the notebook shows, and does not run


def replace_generated(page: Path, text: str) -> None:
    between_marks = r"(?<=<!-- generated -->\n).*(?=<!-- end -->)"
    parts = re.split(between_marks, page.read_text("utf-8"), flags=re.DOTALL)
    page.write_text(text.join(parts), "utf-8")


def rule_graph() -> str:
    command = [sys.executable, "-m", "snakemake", "--forceall", "--rulegraph", "mermaid-js"]
    command += ["--config", "seeds=1", "experiments={fig8_convergence: {plots: {a_plot: {}}}}"]
    graph = subprocess.check_output(command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL)
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", graph)}
    lines = [f"  {a} --> {b}\n" for a, b in sorted(edges) if a not in ASIDE and b not in ASIDE]
    return f"```mermaid\nflowchart LR\n{''.join(lines)}```\n"


def notebook(guide: str) -> str:
    """The guide, with a cell for each of its samples."""
    cells = []
    for part in re.split(r"(^```\w+\n.*?^```$)", guide, flags=re.DOTALL | re.MULTILINE):
        language, _, code = part.removesuffix("\n```").partition("\n")
        if language not in ("```sh", "```python", "```yaml") or any(
            words in part for words in FOR_A_TERMINAL
        ):
            cells += [new_markdown_cell(part.strip())] if part.strip() else []
        elif file := re.match(r"# (\S+\.\w+)\n", code):
            cells.append(new_code_cell(f"%%writefile {file[1]}\n{code[file.end() :]}"))
        else:
            cells.append(new_code_cell(f"%%bash\n{code}" if language == "```sh" else code))
    for number, cell in enumerate(cells):
        cell.id = str(number)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"


def refresh_text() -> None:
    replace_generated(ROOT / "config" / "README.md", key_tables())
    replace_generated(ROOT / "docs" / "architecture.md", rule_graph())
    guide = ROOT / "docs" / "guide.md"
    guide.with_suffix(".ipynb").write_text(notebook(guide.read_text("utf-8")), "utf-8")


def refresh_pictures() -> None:
    for name in PICTURES:
        target = ROOT / "docs" / "images" / f"{name.partition('/')[0]}.png"
        shutil.copy(ROOT / "results" / "figures" / f"{name}.png", target)


if __name__ == "__main__":
    refresh_text()
    if "--no-pictures" not in sys.argv:
        refresh_pictures()
