"""``report.html``: the plan as one self-contained page."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from seatgpu.model.result import Result
from seatgpu.outputs.seating import Extras, Seating, alphabetical
from seatgpu.outputs.terminal import is_loose, margin, number

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_DRAWN = 24  # seats around a table


class Seat(NamedTuple):
    x: float
    y: float
    radius: float
    guest: int | None
    number: int


def _seats(seating: Seating, k: int, long: bool) -> list[Seat]:
    """The chairs at table k, in a drawing of 120 by 120 centred on the origin. An order leaves none spare."""
    problem = seating.problem
    taken: list[tuple[int | None, int]] = []
    for place, i in enumerate(seating.by_table[k], 1):
        for more in range(min(problem.guest_size[i], _MOST_DRAWN + 1)):
            taken.append((i, place if seating.seats is None else seating.seats[i] + more))
    if seating.seats is None or not taken:
        taken += [(None, 0)] * (min(problem.capacity[k], _MOST_DRAWN) - len(taken))
    count, side = len(taken), (len(taken) + 1) // 2
    seats = []
    for place, (guest, chair) in enumerate(taken if count <= _MOST_DRAWN else ()):
        angle, along = 2 * math.pi * place / count, place if place < side else 2 * side - 1 - place
        x = 48 * math.sin(angle)
        y = -48 * math.cos(angle)
        radius = 135 / count
        if long:
            x, y, radius = (along + 0.5) * 116 / side - 58, -28 if place < side else 28, 52 / side
        seats.append(Seat(round(x, 1), round(y, 1), round(min(10, radius), 1), guest, chair))
    return seats


def report(rounds: Sequence[Seating], result: Result, extras: Extras) -> bytes:
    seating = rounds[0]

    def initial(i: int) -> str:
        letter = alphabetical(seating.filed_as(i))[:1].upper()
        return letter if letter.isalpha() and ord(letter[0]) < 0x2E80 else "#" if letter < "A" else "…"

    return render(
        "report.html",
        seating=seating,
        rounds=rounds,
        result=result,
        extras=extras,
        loose=is_loose(result),
        margin=margin,
        drawing=partial(_seats, long=extras.long),
        letters=[(letter, list(guests)) for letter, guests in groupby(seating.by_name, initial)],
    )


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode(errors="replace")


@cache
def _environment() -> "Environment":
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = number
    return environment
