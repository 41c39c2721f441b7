"""``report.html``: the plan as one self-contained page."""

import math
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from seatgpu.model.result import Result
from seatgpu.outputs.seating import Seating, alphabetical
from seatgpu.outputs.terminal import is_loose, margin, number

_MOST_DRAWN = 24  # seats around a table


class Seat(NamedTuple):
    x: float
    y: float
    radius: float
    guest: int | None
    number: int


def _seats(seating: Seating, k: int) -> list[Seat]:
    """The chairs around table k, in a drawing of 120 by 120 centred on the origin."""
    problem = seating.problem
    taken = [
        (i, n)
        for n, i in enumerate(seating.by_table[k], 1)
        for _ in range(min(problem.guest_size[i], _MOST_DRAWN + 1))
    ]
    count = max(min(problem.capacity[k], _MOST_DRAWN), len(taken)) if len(taken) <= _MOST_DRAWN else 0
    return [
        Seat(
            round(48 * math.sin(angle), 1),
            round(-48 * math.cos(angle), 1),
            round(min(10, 135 / count), 1),
            *place,
        )
        for angle, place in zip(
            (2 * math.pi * s / count for s in range(count)), [*taken, *[(None, 0)] * count]
        )
    ]


def write_report(path: Path, seating: Seating, result: Result) -> None:
    import jinja2

    def initial(i: int) -> str:
        letter = alphabetical(seating.guests[i])[:1].upper()
        return letter if letter.isalpha() and ord(letter[0]) < 0x2E80 else "#" if letter < "A" else "…"

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = number
    page = environment.get_template("report.html").render(
        seating=seating,
        result=result,
        loose=is_loose(result),
        margin=margin,
        drawings=[_seats(seating, k) for k in range(seating.problem.m)],
        letters=[(letter, list(guests)) for letter, guests in groupby(seating.by_name, initial)],
    )
    path.write_text(page, encoding="utf-8", errors="replace")
