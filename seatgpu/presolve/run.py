"""The steps of presolve, in order."""

from dataclasses import replace

from seatgpu.model.stack import Stack
from seatgpu.presolve.dominant import set_dominant_aside
from seatgpu.presolve.forms import form_to_search, forms_to_reduce
from seatgpu.presolve.reduce import simplify
from seatgpu.presolve.reduction import Reduction
from seatgpu.presolve.screening import screened


def presolve(stack: Stack, takes_sparse: bool, exactly: bool) -> list[Reduction]:
    """Reductions that together cover the stack. Of each, either all instances need a search or none does.

    ``takes_sparse`` says whether the method can search a sparse problem. With ``exactly``, the best plan of
    each smaller problem is sure to be the best plan.
    """
    parts = []
    for rows, form in forms_to_reduce(stack, takes_sparse):
        simple = replace(screened(form, simplify(form)), rows=rows)
        settled = simple.settled
        if settled.any():
            parts.append(simple[settled])
        if not settled.all():
            parts += (
                form_to_search(part, takes_sparse) for part in set_dominant_aside(simple[~settled], exactly)
            )
    return parts
