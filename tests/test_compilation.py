"""Compilation happens once, before the clock starts, and needs no writable folder."""

import subprocess
import sys

import numba

from tdmip import compiled
from tests.support.instances import ROOT

# In a fresh process, so that nothing is in memory but what the rehearsals have brought there.
REHEARSE_THEN_SOLVE = """
import sys, numba, tdmip
from tdmip.methods import catalogue, dispatch, rehearsal
from tests.support.instances import hard_instance, layered_instance, random_instance

def signatures():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("tdmip.")]
    values = [value for module in modules for value in vars(module).values()]
    kernels = [value for value in values if isinstance(value, numba.core.dispatcher.Dispatcher)]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

for name in rehearsal.REHEARSALS:
    rehearsal.rehearse(name)
before = signatures()
instances = [hard_instance(16), tdmip.generate(16, windows=3, window_width=500, objective="duration")]
instances += [layered_instance(seed, 9) for seed in range(6)]
instances += [random_instance(seed, 7, objective=goal) for seed in range(4) for goal in tdmip.Objective]
for instance in instances:
    for method in catalogue.NAMES:
        nodes = 10**5 if method == "labelling" else 3
        try:
            tdmip.solve(instance, method, warm_start=False, node_limit=nodes, iteration_limit=20)
        except tdmip.InputError:
            pass
print(sorted({name for name, _ in signatures() - before}))
"""


def test_the_rehearsals_leave_nothing_to_compile_during_a_solve():
    ran = subprocess.run([sys.executable, "-c", REHEARSE_THEN_SOLVE], capture_output=True, text=True, cwd=ROOT)
    assert ran.stdout == "[]\n", ran.stderr


def test_a_kernel_works_where_no_folder_is_writable(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiled, "_cache_roots", lambda: [tmp_path / "file" / "cache"])
    monkeypatch.setattr(compiled, "cache_folder", compiled.cache_folder.__wrapped__)
    assert compiled.cache_folder() is None
    assert compiled.kernel(lambda number: number + 1)(1) == 2


def test_a_change_to_any_kernel_file_starts_a_new_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(compiled, "_cache_roots", lambda: [tmp_path])
    first = compiled.cache_folder.__wrapped__()
    monkeypatch.setattr(compiled, "_source_state", lambda: "edited")
    assert compiled.cache_folder.__wrapped__().exists()
    assert not first.exists()


def test_other_packages_keep_their_own_cache_folder():
    assert str(compiled.cache_folder()) != numba.config.CACHE_DIR
