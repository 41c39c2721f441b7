"""What each stage of `auto` is worth, and what it does for the largest events."""

import csv
import tempfile
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from unittest import mock

import numpy as np

import seatgpu
from measures.common import Bench, command, gap, header, row
from seatgpu.inputs.instances.generators import Generated
from seatgpu.methods.auto import build, improve, large
from seatgpu.methods.auto import search as run

# Each has the seconds in which it is still short of its best plan, so that a stage can show.
FAMILIES = {
    "RanReal_n480_ss_01": 0.5,
    "RanReal_n240_ds_01": 0.5,
    "Geo_n240_ss_01": 0.5,
    "Geo_n240_ds_01": 0.5,
    "RanReal240_01": 1,
    "rand500-5": 0.5,
    "wedding64 8x8": 0.15,
    "wedding129 13x10": 0.15,
    "social 300": 1,
    "social 3000": 2,
}


def _switches() -> dict[str, list[AbstractContextManager]]:
    """A stage that is off leaves its time to the others."""
    arms, follow = build._arms, improve._follow_lines

    def no_regions(searcher, until):
        (build.build if searcher.social else _only(improve._reheat))(searcher, until)

    def no_reheating(searcher, until):
        (follow if searcher.social else _only(lambda s, pace: improve._round(s, s.best, pace)))(
            searcher, until
        )

    return {
        "The race": [mock.patch.object(build, "_arms", lambda searcher: arms(searcher)[:1])],
        "Tournament": [
            mock.patch.object(build, "is_clustering", lambda p: False),
            mock.patch.object(improve, "is_clustering", lambda p: False),
        ],
        "Fixed loads": [mock.patch.object(build, "loads_matter", lambda p: False)],
        "Strong pairs": [mock.patch.object(build, "strong_bonds", lambda p: [])],
        "Regions": [
            mock.patch.object(run, "improve", no_regions),
            mock.patch.object(large, "_ANNEALING", 0.97),
        ],
        "Reheating": [mock.patch.object(run, "improve", no_reheating)],
        "Recombination": [
            mock.patch.object(run, "recombine", lambda searchers, seconds: None),
            mock.patch.object(run, "_SOCIAL_STAGES", (0.3, 0.99)),
            mock.patch.object(large, "_IMPROVING", 1),
        ],
        "Sparse annealing": [mock.patch.object(large._Event, "_annealed", lambda self, plan: plan)],
    }


def _only(arm):
    def stage(searcher, until):
        while searcher.going(until):
            searcher.play(lambda pace: arm(searcher, pace), improve._TURN)

    return stage


def ablation(bench: Bench) -> None:
    """What the score loses, in thousandths, when a stage of `auto` is off; one thread, twice the seeds."""
    header("Instance", "Seconds", "Spread", *_switches())
    for name, seconds in FAMILIES.items():
        kind, _, n = name.partition(" ")
        problem = _social(int(n)) if kind == "social" else bench.problem(name)
        seatgpu.solve(problem, seconds=seconds / 5)

        def scores(patches, problem=problem, seconds=seconds):
            with ExitStack() as stack:
                for patch in patches:
                    stack.enter_context(patch)
                keywords = {"seconds": seconds, "threads": 1, "device": "cpu"}
                return [seatgpu.solve(problem, seed=s, **keywords).objective for s in range(2 * bench.seeds)]

        whole = scores([])
        losses = [1000 * gap(scores(patches), np.mean(whole)) for patches in _switches().values()]
        spread = 1000 * np.std(whole, ddof=1) * np.sqrt(2 / len(whole)) / np.mean(whole)
        row(name, seconds, f"{spread:.2f}", *(f"{loss:.2f}" for loss in losses))


def _social(n: int) -> seatgpu.Problem:
    return Generated("social", 1, n, n // 10, seed=77).instance(0)


def sparse(bench: Bench) -> None:
    """`social` with `data.seed=77` at tables of 10, as whole commands on two threads."""
    header("Guests", "`seconds`", "Took", "Score for each guest", "Gap to bound", "Peak memory")
    for n, seconds in ((1500, 10), (3000, 0.1), (3000, 1), (50_000, 60)):
        words = f"data=social data.seed=77 data.guests={n} data.tables={n // 10} seconds={seconds}"
        with command("solve", *words.split(), "threads=2", "device=cpu") as done:
            [result] = seatgpu.load_results(done.folder)
        figures = f"{result.objective / n:.2f}", f"{result.gap:.1%}", f"{done.megabytes:.0f} MB"
        row(f"{n:,}", seconds, f"{result.seconds:.2f} s", *figures)


def long_lists(bench: Bench) -> None:
    """Lists with parties of 1 to 4, groups of about 30 and a few wishes: CSV to report, on two threads."""
    header("Guests", "Time", "Peak memory")
    for n in (1500, 15_000):
        random = np.random.default_rng(0)
        party = np.repeat(np.arange(n), random.choice([1, 2, 2, 3, 4], n))[:n]
        group, wish = random.integers(n // 30, size=n)[party], random.integers(10 * n, size=n)
        rows = [
            (f"Guest {i}", f"Party {party[i]}", f"Group {group[i]}", f"Guest {wish[i]}" * int(wish[i] < n))
            for i in range(n)
        ]
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, "guests.csv")).open("w", newline="") as file:
                csv.writer(file).writerows([("Name", "Party", "Group", "Sit with"), *rows])
            with command("solve", path, f"tables={n * 21 // 200}x10", "threads=2", "device=cpu") as done:
                row(f"{n:,}", f"{done.seconds:.1f} s", f"{done.megabytes:.0f} MB")
