"""What `fabcn solve --proof` does."""

from pathlib import Path
from typing import Any

from fabcn.errors import StudyError
from fabcn.proofs.writing import CERTIFIED, prove
from fabcn.study.scenarios.grid import Point


def write_proof(path: Path, point: Point, seed: int) -> str:
    """Prove the result of the first certified scheme that knows the true problem."""
    for name, method in point.methods.items():
        if method.scheme in CERTIFIED and method.belief is None and method.model is None:
            settings: dict[str, Any] = {"backend": method.backend, **method.options}
            problem, profile = point.network.problem(seed), point.network.profile
            solution = prove(problem, path, str(method.scheme), profile=profile, **settings)
            return f"Wrote a proof for {name} ({solution.status}). To check it: fabcn verify {path}"
    raise StudyError(
        f"--proof needs the scheme {' or '.join(CERTIFIED)}, without assume, a model or an "
        "estimation_error"
    )
