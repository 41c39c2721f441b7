"""A call for one instance, with hosting: its several solves share a clock, a run folder and a result."""

from collections.abc import Callable

import numpy as np

from seatgpu.hosting.host import Host
from seatgpu.hosting.settings import Hosting
from seatgpu.inputs.sheets.headers import classify
from seatgpu.methods.settings import Auto, Method
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.result import Result, Results
from seatgpu.model.result_columns import ResultColumns
from seatgpu.outputs.plan_pages import write_plan
from seatgpu.outputs.seating import Extras
from seatgpu.runner.batch import solve_all
from seatgpu.runner.call import Call
from seatgpu.runner.instances import Given
from seatgpu.runner.loop import Loop
from seatgpu.runtime.curves import Curves
from seatgpu.runtime.observer import Delivery, Observer


def solve_hosted(call: Call, hosting: Hosting, keep: bool = True) -> Results:
    """`solve_all`, and for a single instance the keys of hosting and the plan's files."""
    if call.instances.count != 1:
        if hosting.demands:
            raise InputError(
                f"{hosting.demands[0]} is for one instance at a time. Choose it, as in instance=0."
            )
        return solve_all(call, keep)
    reading = call.instances.single
    host = Host(reading, hosting, call.options)
    host.warm_up()
    results = solve_all(call, keep, _hosted(host, call.method) if host.needed else None)
    if call.folder and call.team.leads and results[0].assignment is not None and reading.problem.guests:
        problem = reading.problem
        food = [name for name in problem.columns if "food" in classify(name).kinds]
        mixes = {column.name: column.make_up for column in host.columns}
        extras = Extras(food, mixes, hosting.chairs == "long")
        write_plan(call.folder, reading, results[0], extras, is_new=call.runs > 0)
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
                found.extend(delivery.results.results())

            with loop.budget.share(share) as budget:
                instances = Given([problem], [initial], host.reading.party_names)
                inner = Loop(instances, loop.options, budget, first, take)
                inner.run({0: Auto(bound=False) if changed else method}, np.ones((1, 1), bool))
            return found[0]

        result = host.run(solve, loop.budget)
        delivery = Delivery(first.curves[0], np.arange(1), ResultColumns.of(result))
        loop.observer.deliver(delivery)
        loop.take(delivery)

    return run
