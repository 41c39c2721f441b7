"""A call for one instance, with hosting: its several solves share a clock, a run folder and a result."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from seatgpu.hosting.host import Host
from seatgpu.hosting.settings import Hosting
from seatgpu.inputs.sheets.headers import classify
from seatgpu.methods.auto.run import Auto
from seatgpu.methods.table import Method
from seatgpu.model.curves import Curves
from seatgpu.model.errors import InputError
from seatgpu.model.observer import Delivery, Observer
from seatgpu.model.problem import Problem
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result, Results
from seatgpu.model.task import Outcome
from seatgpu.outputs.plan_pages import write_plan
from seatgpu.outputs.seating import Extras
from seatgpu.runner.batch import solve_all
from seatgpu.runner.call import Call
from seatgpu.runner.instances import Given
from seatgpu.runner.loop import Loop


def solve_hosted(call: Call, hosting: Hosting, keep: bool = True) -> Results:
    """`solve_all`, and for a single instance the keys of hosting and the plan's files."""
    reading = next(call.instances.readings([0])) if call.instances.count == 1 else None
    if not isinstance(reading, Reading):
        if hosting.demands:
            raise InputError(
                f"{hosting.demands[0]} is for one instance at a time. Choose it, as in instance=0."
            )
        return solve_all(call, keep)
    host = Host(reading, hosting, call.options)
    host.warm_up()
    results = solve_all(call, keep, _hosted(host, call.method) if host.needed else None)
    if call.folder and call.team.leads and results[0].assignment is not None and reading.problem.guests:
        problem = reading.problem
        food = [name for name in problem.columns if "food" in classify(name).kinds]
        mixes = {column.name: column.make_up for column in host.columns}
        write_plan(call.folder, reading, results[0], Extras(food, mixes, hosting.chairs == "long"))
    return results


class _FirstCurves(Observer):
    """Of all the solves, only the first is drawn."""

    def __init__(self, begin: Callable[[Curves], None]) -> None:
        self.pass_on, self.curves = begin, list[Curves]()

    def begin(self, curves: Curves) -> None:
        if not self.curves:
            self.curves.append(curves)
            self.pass_on(curves)


def _hosted(host: Host, method: Method) -> Callable[[Loop], None]:
    def run(loop: Loop) -> None:
        first = _FirstCurves(loop.observer.begin)

        def solve(problem: Problem, share: float = 1.0, initial: np.ndarray | None = None) -> Result:
            # A bound on changed scores would say nothing of the user's own.
            changed = problem.affinity is not host.problem.affinity and method == Auto()
            found: list[Result] = []

            def take(delivery: Delivery) -> None:
                found.extend(delivery.results)

            with loop.budget.share(share) as budget:
                instances = _Named(problem, initial, host.reading)
                inner = Loop(instances, loop.options, budget, first, take, loop.histories)
                inner.run({0: Auto(bound=False) if changed else method}, np.ones((1, 1), bool))
            return found[0]

        result = host.run(solve, loop.budget)
        delivery = Delivery(first.curves[0], np.arange(1), [Outcome()], [result])
        loop.observer.deliver(delivery)
        loop.take(delivery)

    return run


class _Named(Given):
    """One problem, with the names of the list's parties for its messages."""

    def __init__(self, problem: Problem, initial: np.ndarray | None, reading: Reading) -> None:
        super().__init__([problem], [initial])
        self.party_names = reading.party_names

    def readings(self, indices: Sequence[int]) -> Iterator[Reading]:
        yield Reading(self.problems[0], party_names=self.party_names, initial=self.initial.get(0))
