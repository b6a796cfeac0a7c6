"""The kernel's cache and its fallbacks. Whatever is in the cache, no process may crash."""

import os
import pickle
import signal
import subprocess
import sys

import pytest
from problems import rayleigh_problem

import fabcn
from fabcn.solvers.backends.native import compiling, kernel_cache, linking
from fabcn.solvers.backends.native.kernel_cache import Build

BUILD = Build(b"machine\ncode", ("log1p",))
SOLVE = """
import sys, fabcn, problems
try:
    print(fabcn.solve(problems.rayleigh_problem(0), backend=sys.argv[1]).throughput)
except ImportError as error:
    print(error)
print("numba" in sys.modules)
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
    return kernel_cache.fetch(lambda: made, lambda build: not linking.missing_symbols(build))


def solve_in_a_new_process(backend="native"):
    command = [sys.executable, "-c", SOLVE, backend]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    answer, used_numba = process.stdout.splitlines()
    return answer, used_numba == "True", process.stderr


def test_a_build_is_made_once(cache):
    assert fetch(BUILD) == fetch(Build(b"other"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-1],
        lambda content: content[:-1] + b"?",
        lambda content: content.replace(b"log1p", b"sqrt"),
        lambda content: bytes(len(content)),
    ],
)
def test_a_damaged_build_is_replaced(cache, damage):
    _, file = fetch(BUILD)
    file.write_bytes(damage(file.read_bytes()))
    assert fetch(Build(b"new")) == (Build(b"new"), file)
    assert kernel_cache.read(file) == Build(b"new")


def test_another_machines_build_is_not_taken_even_under_our_name(cache, monkeypatch):
    _, file = fetch(BUILD)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(kernel_cache, "key", lambda: "another processor")
        kernel_cache.write(file, Build(b"foreign"))
    assert fetch(BUILD)[0] == BUILD


def test_code_that_calls_a_missing_library_is_never_run(cache):
    needs_svml = Build(b"code", ("log1p", "__svml_that_is_not_here"))
    kernel_cache.write(fetch(BUILD)[1], needs_svml)
    assert fetch(BUILD)[0] == BUILD
    with pytest.raises(ImportError, match="needs __svml_that_is_not_here, which"):
        linking.link(needs_svml)


def test_without_a_writable_folder_the_build_is_still_made(cache):
    cache.touch()
    assert fetch(BUILD) == (BUILD, None)


def test_a_folder_in_the_files_place_is_passed_over(cache):
    _, file = fetch(BUILD)
    file.unlink()
    file.mkdir()
    assert fetch(BUILD) == (BUILD, None)


def test_the_trial_survives_code_that_crashes(cache, tmp_path):
    from llvmlite import binding as llvm

    module = llvm.parse_assembly(
        f"declare void @llvm.trap()\n"
        f"define i64 @{linking.NAME}() {{ call void @llvm.trap() unreachable }}"
    )
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    kernel_cache.write(tmp_path / "kernel", Build(machine.emit_object(module)))
    assert compiling._apart(compiling.try_machine_code, tmp_path / "kernel", dict(os.environ))


def test_the_trial_refuses_a_wrong_answer():
    with pytest.raises(ArithmeticError, match="in place of"):
        compiling._try(lambda *_: 1)


@pytest.mark.parametrize(
    ("step", "fault", "is_remembered"),
    [
        ("compile_to", signal.strsignal(signal.SIGKILL), False),
        ("compile_to", "MemoryError: ", False),
        ("compile_to", signal.strsignal(signal.SIGSEGV), False),
        ("try_machine_code", signal.strsignal(signal.SIGTERM), False),
        ("try_machine_code", signal.strsignal(signal.SIGILL), True),
        ("try_machine_code", "ArithmeticError: the kernel gives 0 in place of 1", True),
    ],
)
def test_only_a_fault_of_the_machine_code_itself_is_remembered(
    cache, monkeypatch, step, fault, is_remembered
):
    monkeypatch.setattr(compiling, "_apart", lambda tried, *_: fault * (tried.__name__ == step))
    assert fetch(compiling.tried_build())[0].fault == fault
    assert fetch(BUILD)[0] == (Build(fault=fault) if is_remembered else BUILD)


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


def test_plain_numba_takes_over_where_the_machine_code_failed(optimum, cache):
    _, file = fetch(Build(fault="Segmentation fault"))
    answer, used_numba, messages = solve_in_a_new_process()
    assert float(answer) == optimum
    assert used_numba
    assert "Segmentation fault" in messages
    assert f"delete {file}" in messages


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
    error = linking.KernelError("a cause")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
