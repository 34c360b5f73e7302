import ast
import inspect
import logging
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from cav_controller.law.compilable import COMPILABLE, compilable
from cav_controller.law.safety import filter as safety_filter
from merging_sim.engine import admission, compiler, loop
from merging_sim.engine import round as control
from merging_sim.engine.compiler import Kernel
from merging_sim.engine.digest import compiled_digest
from merging_sim.inputs import limits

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
    ("module", "name"), [(admission, "RING"), (control, "RING"), (safety_filter, "CUSHION")]
)
def test_the_digest_follows_every_constant_that_is_compiled_in(monkeypatch, module, name):
    before = compiled_digest(loop._exact_loop)
    monkeypatch.setattr(module, name, 127)
    assert compiled_digest(loop._exact_loop) != before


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
