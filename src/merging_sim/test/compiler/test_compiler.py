import ast
import inspect
import logging
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from cav_controller.compilable import COMPILABLE, compilable
from cav_controller.law.ordered import filter as safety_filter
from merging_sim.compiler import kernel as compiler
from merging_sim.compiler.digest import compiled_digest
from merging_sim.compiler.kernel import Kernel
from merging_sim.engine import ordered_round
from merging_sim.inputs import limits
from merging_sim.plants.exact import admission
from merging_sim.plants.exact.plant import exact_loop

SCALE = 2


@compilable
def scaled_sum(a, b, c, d):
    return SCALE * (a + b + c + d) + limits.VEHICLES_AT_ONCE


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path)
    return lambda: Kernel("sum", scaled_sum, load_steps=10, compile_steps=1000)


@pytest.mark.parametrize(
    ("module", "name"), [(admission, "RING"), (ordered_round, "RING"), (safety_filter, "CUSHION")]
)
def test_the_digest_follows_every_constant_that_is_compiled_in(monkeypatch, module, name):
    before = compiled_digest(exact_loop)
    monkeypatch.setattr(module, name, 127)
    assert compiled_digest(exact_loop) != before


def test_compiling_is_announced_and_only_done_for_work_that_repays_it(kernel, caplog):
    caplog.set_level(logging.WARNING)
    assert kernel().quickest(500) is scaled_sum
    assert kernel().quickest(2000)(1, 1, 1, 1) == scaled_sum(1, 1, 1, 1)
    assert kernel().quickest(500) is not scaled_sum  # it need only be loaded now
    assert kernel().quickest(5) is scaled_sum
    assert caplog.messages == ["compiling the sum, once"]


def test_a_changed_limit_is_not_answered_with_old_machine_code(tmp_path):
    pytest.importorskip("numba")
    script = f"""
import pathlib, sys
from test_compiler import Kernel, compiler, limits, scaled_sum
compiler.cache_folder = lambda: pathlib.Path({str(tmp_path)!r})
limits.VEHICLES_AT_ONCE = int(sys.argv[1])
print(Kernel("sum", scaled_sum, 0, 0).compiled()(0, 0, 0, 0))
"""
    for limit in ("4096", "64"):
        command = [sys.executable, "-c", script, limit]
        assert (
            subprocess.check_output(command, cwd=Path(__file__).parent, text=True) == f"{limit}\n"
        )


def test_of_processes_that_start_at_once_only_one_compiles(tmp_path):
    pytest.importorskip("numba")
    script = f"""
import pathlib
from test_compiler import Kernel, compiler, scaled_sum
compiler.cache_folder = lambda: pathlib.Path({str(tmp_path)!r})
compiled = Kernel("sum", scaled_sum, 0, 0).compiled()
print("ready", flush=True)
input()
print(compiled(1, 1, 1, 1))
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", script]
    jobs = [subprocess.Popen(command, cwd=Path(__file__).parent, text=True, **pipes) for _ in "ab"]
    assert [job.stdout.readline() for job in jobs] == ["ready\n"] * 2
    for job in jobs:
        print(file=job.stdin, flush=True)
    results, logs = zip(*(job.communicate() for job in jobs), strict=True)
    assert set(results) == {f"{scaled_sum(1, 1, 1, 1)}\n"}
    assert "".join(logs) == "compiling the sum, once\n"


class Uses(NamedTuple):
    text: bool
    factor: int


@compilable
def by_features(p, value):
    if p.uses.text:
        return open(value)  # Numba cannot compile this.
    return scaled_sum(value, 0, 0, 0) * p.uses.factor


@pytest.mark.parametrize("is_cached", [False, True])
def test_each_variant_has_its_own_constants_and_no_unused_branch(kernel, is_cached):
    def results():
        variants = [Kernel("by", by_features, 0, 0, {"uses": Uses(False, n)}) for n in (2, 3)]
        return [variant.compiled()(None, 1) for variant in variants]

    if is_cached:
        results()
    assert results() == [factor * scaled_sum(1, 0, 0, 0) for factor in (2, 3)]


def test_no_compilable_function_has_a_power_which_would_round_differently_when_compiled():
    def has_power(function):
        nodes = ast.walk(ast.parse(inspect.getsource(function)))
        return any(isinstance(node, ast.Pow) for node in nodes)

    assert len(COMPILABLE) > 100
    assert [function.__name__ for function in COMPILABLE if has_power(function)] == []
