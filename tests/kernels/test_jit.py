import shutil
import subprocess
import sys
from pathlib import Path

import seatgpu

PACKAGE = Path(seatgpu.__file__).parent


def test_a_cached_kernel_follows_a_change_in_another_file(write):
    shutil.copytree(PACKAGE / "kernels", "seatgpu/kernels", ignore=shutil.ignore_patterns("__pycache__"))
    write("seatgpu/__init__.py", "")
    jit = "from seatgpu.kernels.jit import inline, kernel\n"
    write(
        "seatgpu/kernels/outer.py",
        jit + "from seatgpu.kernels.inner import f\n@kernel\ndef g():\n    return f()\n",
    )

    def answer(value):
        write("seatgpu/kernels/inner.py", jit + f"@inline\ndef f():\n    return {value}\n")
        program = (
            "from seatgpu.kernels import jit, outer\n"
            "with jit.on_first_compile(lambda: print('compiled')): print(outer.g())"
        )
        done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
        return done.stdout.split()

    assert [answer(1), answer(1), answer(2)] == [["compiled", "1"], ["1"], ["compiled", "2"]]


def test_a_kernel_compiles_anew_if_the_class_of_its_cached_argument_has_moved(write):
    write(
        "outer.py", "from seatgpu.kernels.jit import kernel\n@kernel\ndef first(pair):\n    return pair.a\n"
    )
    for module in ("old_place", "new_place"):
        path = write(f"{module}.py", "import collections\nPair = collections.namedtuple('Pair', 'a b')\n")
        program = f"import outer, {module}; print(outer.first({module}.Pair(7, 8)))"
        done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
        assert done.stdout == "7\n", done.stderr
        path.unlink()


def test_no_kernel_is_compiled_on_the_clock():
    """The warm-up meets every kernel with the one signature that real problems need."""
    program = """
import gc, numba, seatgpu
from measures.planted import planted
from support import plain_problem, random_problem
from seatgpu.methods.settings import METHODS
from seatgpu.runtime.options import Options
from seatgpu.methods.warm_up import warm_up

kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]
problems = [planted(0, 4), plain_problem(0, 50, 6), *map(random_problem, range(16))]
for name in sorted(METHODS, key=lambda name: "greedy" not in name)[:-1]:
    warm_up(METHODS[name](), Options().resolved())
    before = {k: len(k.signatures) for k in kernels}
    seatgpu.solve_batch(problems, name, iterations=3 if "price" in name else 300)
    assert not (late := [k for k in kernels if len(k.signatures) > before[k]]), (name, late)
"""
    root = Path(__file__).parents[2]
    paths = f"import sys; sys.path += {[str(root / 'tests'), str(root / 'scripts')]}"
    done = subprocess.run([sys.executable, "-c", paths + program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
