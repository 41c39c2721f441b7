"""Other solvers side by side with seatgpu, each in a process of its own."""

import re
import shlex
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from measures.common import WEDDINGS, Bench, gap, header, row
from seatgpu.inputs.instances.writing import write_npz
from seatgpu.model.check import as_assignment, broken_rules, objective

PROTOCOL = """an outside solver. In the command, {file} is the original file, {npz} the same instance as an
.npz, and {seconds} the limit. Its last line of output is each guest's table from 0, which is checked, or else
the objective alone. Lines such as "bound 12.5" and "seconds 0.8" may come before it."""
LIMITS = (0.1, 1, 10)


def installed() -> dict[str, str]:
    script = shlex.join([sys.executable, str(Path(__file__).parents[1] / "peer.py")])
    solvers = {"seatgpu": "seatgpu", "CP-SAT": "ortools", "D-Wave annealer": "dwave"}
    return {
        name: f"{script} {module} {{npz}} {{seconds}}"
        for name, module in solvers.items()
        if find_spec(module)
    }


def run_peer(
    template: str, bench: Bench, name: str, seconds: float
) -> tuple[float | None, float | None, float]:
    """A solver's objective, its bound and its time."""
    problem = bench.problem(name)
    with tempfile.TemporaryDirectory() as folder:
        places = {"file": bench.path(name), "npz": Path(folder, "instance.npz"), "seconds": seconds}
        write_npz(places["npz"], [problem])
        start = time.perf_counter()
        command = [word.format(**places) for word in shlex.split(template)]
        output = subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout
    said = {"seconds": time.perf_counter() - start}
    said |= {key: float(value) for key, value in re.findall(r"^(bound|seconds) (\S+)$", output, re.MULTILINE)}
    last = output.strip().rpartition("\n")[2]
    numbers = [] if last[:1].isalpha() else list(map(float, last.split()))
    value = numbers[0] if numbers else None
    if len(numbers) > 1:
        plan = as_assignment(problem, numbers)
        value = None if broken_rules(problem, plan) else objective(problem, plan)
    return value, said.get("bound"), said["seconds"]


def race(bench: Bench) -> None:
    """The gap to the best known value against time, with all CPU cores open to each solver."""
    from matplotlib.figure import Figure

    references = WEDDINGS | bench.references()
    figure = Figure((11, 3.4), layout="constrained")
    names = ("wedding64 8x8", "wedding129 13x10", "RanInt_n120_ss_01")
    header("Instance", "Solver", *(f"{seconds} s" for seconds in LIMITS))
    for name, axes in zip(names, figure.subplots(1, len(names), sharey=True)):
        for solver, template in (installed() | bench.peers).items():
            runs = [run_peer(template, bench, name, seconds) for seconds in LIMITS]
            gaps = [None if value is None else 100 * gap(value, references[name]) for value, _, _ in runs]
            row(name, solver, *("no plan" if own is None else f"{own:.2f}%" for own in gaps))
            axes.plot([run[2] for run in runs], gaps, "o-", label=solver)
        axes.set(title=name, xscale="log", xlabel="seconds")
        axes.set_yscale("symlog", linthresh=0.1)
    figure.axes[0].set(
        ylabel="gap to the best known, %", yticks=[0, 0.1, 1, 10, 100], yticklabels=[0, 0.1, 1, 10, 100]
    )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    bench.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(bench.out / "gap-against-time.png", dpi=100)
    print(f"\nThe plot: {bench.out / 'gap-against-time.png'}")
