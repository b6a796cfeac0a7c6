"""What a run shows while it works."""

import os
import pty
import re
import subprocess
import termios
from contextlib import suppress

from studies import SNAKEMAKE

ARGUMENTS = ("results/datasets/a.nc", "--config", "seeds=6", "seeds_per_job=1")
WORK = "Solving a, snr_db 10, min_legacy_rate 5: bcd, equal, optimal, seeds 5-5"


def test_a_pipe_gets_a_few_lines_in_the_users_words_and_the_log_all(study):
    text = study.run(*ARGUMENTS).text
    assert re.findall(r"(\d+)% of 12 solves", text) == ["25", "50", "75", "100"]
    assert WORK in text and not re.search("[0-9a-f]{12}", text)
    log = max((study.folder / ".snakemake" / "log").iterdir()).read_text()
    assert WORK in log and "results/solves/" in log


def test_a_terminal_gets_one_bar(study):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 160))
    command = [*SNAKEMAKE, *ARGUMENTS, "--cores", "1"]
    process = subprocess.Popen(command, cwd=study.folder, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # which is how a terminal ends
        while part := os.read(screen, 4096):
            shown += part
    assert process.wait() == 0
    frames = re.findall(
        r"\r *(\d+)% of 12 solves \|.*?\| (\S+) left +([^\r\n]*)(\r\n)?", shown.decode()
    )
    assert {"0", "50", "100"} <= {share for share, *_ in frames}
    assert any(work.strip() == WORK for _, _, work, _ in frames)
    assert not any(new_line for *_, new_line in frames)
