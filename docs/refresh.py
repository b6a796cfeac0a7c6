"""Refreshes what the docs take from the code and the results. Run by `make pictures`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from fabcn.config.reference import key_tables

ROOT = Path(__file__).parents[1]
PICTURES = ("fig5_legacy_rate", "optimality_gap", "waveform")


def replace_generated(page: Path, text: str) -> None:
    parts = re.split(
        r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", page.read_text("utf-8"), flags=re.DOTALL
    )
    page.write_text(text.join(parts), "utf-8")


def rule_graph() -> str:
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "all",
        "sensitivity",
        "--forceall",
        "--rulegraph",
        "mermaid-js",
    ]
    graph = subprocess.check_output(command, cwd=ROOT, text=True)
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", graph))
    edges = {
        f"  {names[a]} --> {names[b]}\n"
        for a, b in re.findall(r"(id\d+) --> (id\d+)", graph)
        if names[b] != "all"
    }
    return f"```mermaid\nflowchart LR\n{''.join(sorted(edges))}```\n"


if __name__ == "__main__":
    for name in PICTURES:
        shutil.copy(ROOT / "results" / "figures" / f"{name}.png", ROOT / "docs" / "images")
    replace_generated(ROOT / "config" / "README.md", key_tables())
    replace_generated(ROOT / "docs" / "architecture.md", rule_graph())
