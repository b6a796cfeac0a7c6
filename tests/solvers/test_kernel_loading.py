"""The kernel's cache and its fallbacks. Whatever is in the cache, no process may crash."""

import os
import pickle
import subprocess
import sys

import pytest
from filelock import FileLock
from problems import rayleigh_problem

import fabcn
from fabcn.solvers.backends.native import machine_code, trial

CODE = b"machine\ncode"
SOLVE = """
import sys, fabcn, problems
try:
    print(fabcn.solve(problems.rayleigh_problem(0), backend=sys.argv[1]).throughput)
except ImportError as error:
    print(error)
print("numba" in sys.modules)
"""
KILLED_COMPILER = """
import os, signal, sys
if "compile_to" in str(sys.orig_argv):
    os.kill(os.getpid(), signal.SIGKILL)
if "try_plain_numba" in str(sys.orig_argv):  # which would pass, but takes long
    os._exit(0)
"""


@pytest.fixture
def optimum():
    return pytest.approx(fabcn.solve(rayleigh_problem(0)).throughput, rel=1e-4)


@pytest.fixture
def cache(optimum, tmp_path, monkeypatch):  # after `optimum`, which uses the usual cache
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    return tmp_path / "cache"


def fetch(made):
    return machine_code.cached(lambda: made)


def stored_file(cache):
    fetch(CODE)
    (file,) = cache.glob("fabcn/kernel-" + "?" * 16)
    return file


def solve_in_a_new_process(backend="native"):
    command = [sys.executable, "-c", SOLVE, backend]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    answer, used_numba = process.stdout.splitlines()
    return answer, used_numba == "True", process.stderr


def test_a_build_is_made_once(cache):
    assert fetch(CODE) == fetch(b"other") == CODE


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-1],
        lambda content: content[:-1] + b"?",
        lambda content: bytes(len(content)),
    ],
)
def test_a_damaged_build_is_replaced(cache, damage):
    file = stored_file(cache)
    file.write_bytes(damage(file.read_bytes()))
    assert fetch(b"new") == machine_code.read(file) == b"new"


def test_another_machines_build_is_not_taken_even_under_our_name(cache, monkeypatch):
    file = stored_file(cache)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(machine_code, "key", lambda: "another processor")
        machine_code.write(file, b"foreign")
    assert fetch(CODE) == CODE


def test_another_version_of_numba_has_another_key(monkeypatch):
    before = machine_code.key()
    monkeypatch.setattr(machine_code, "version", {"numba": "0.1"}.get)
    assert machine_code.key.__wrapped__() != before


def test_a_lock_that_is_never_released_is_not_waited_for(cache, monkeypatch):
    file = stored_file(cache)
    file.unlink()
    monkeypatch.setattr(machine_code, "LONGEST_WAIT", 0)
    with FileLock(f"{file}.lock"):
        assert fetch(b"new") == machine_code.read(file) == b"new"


def test_without_a_writable_folder_the_build_is_still_made(cache):
    cache.touch()
    assert fetch(CODE) == CODE


def test_a_folder_in_the_files_place_is_passed_over(cache):
    file = stored_file(cache)
    file.unlink()
    file.mkdir()
    assert fetch(CODE) == CODE


@pytest.mark.parametrize("call", ["llvm.trap", "a_library_that_is_not_here"])
def test_the_trial_survives_code_that_crashes(cache, tmp_path, call):
    from llvmlite import binding as llvm

    module = llvm.parse_assembly(
        f"declare void @{call}()\n"
        f"define i64 @{machine_code.NAME}() {{ call void @{call}() unreachable }}"
    )
    (file := tmp_path / "kernel").write_bytes(machine_code._target_machine().emit_object(module))
    with pytest.raises(ChildProcessError):
        machine_code._in_a_new_process(machine_code.try_machine_code, str(file))


def test_the_trial_refuses_a_wrong_answer():
    with pytest.raises(ArithmeticError, match="in place of"):
        trial.check_kernel(lambda *_: 1)


def test_another_processor_compiles_its_own_kernel_wherever_it_can_write(
    optimum, cache, tmp_path, monkeypatch
):
    cache.touch()
    (tmp_path / ".snakemake").mkdir()
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # meant for the user's own code
    first = solve_in_a_new_process()
    [file] = (tmp_path / ".snakemake" / "fabcn").glob("kernel-" + "?" * 16)
    written = file.stat().st_mtime_ns
    assert solve_in_a_new_process() == first == (first[0], False, "")
    assert float(first[0]) == optimum
    assert file.stat().st_mtime_ns == written


def test_plain_numba_takes_over_from_a_killed_compiler_which_is_not_remembered(
    optimum, cache, tmp_path
):
    (tmp_path / "sitecustomize.py").write_text(KILLED_COMPILER)
    os.environ["PYTHONPATH"] += os.pathsep + str(tmp_path)
    answer, used_numba, messages = solve_in_a_new_process()
    assert float(answer) == optimum
    assert used_numba
    assert "Killed" in messages and "compiles it anew" in messages
    assert not list(cache.glob("fabcn/kernel-" + "?" * 16))


@pytest.mark.parametrize(
    ("package", "fault", "cause"),
    [
        ("numba", "raise RuntimeError('no compiler' + '\\nmore' * 100)", "no compiler"),
        ("numba", "import os; os.abort()", "Abort"),
        ("llvmlite", "raise OSError('no library')", "no library"),
    ],
)
def test_without_a_compiler_a_short_message_names_cvxpy(
    optimum, cache, tmp_path, package, fault, cause
):
    (tmp_path / f"{package}.py").write_text(fault)
    message, _, _ = solve_in_a_new_process()
    assert cause in message
    assert "backend: cvxpy" in message
    assert not list(cache.glob("fabcn/kernel-" + "?" * 16))
    if package == "llvmlite":
        assert float(solve_in_a_new_process("cvxpy")[0]) == optimum


def test_the_error_survives_the_way_back_from_a_worker():
    error = machine_code.KernelError("a cause")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
