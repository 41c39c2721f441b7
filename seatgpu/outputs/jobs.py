"""Reading run folders back: one run's, or the numbered ones that ``-m`` makes for its jobs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from seatgpu.model.errors import InputError
from seatgpu.model.result import Results
from seatgpu.outputs.results import RESULTS, has_results, stored_results
from seatgpu.outputs.run_folder import GROUPS, MANIFEST, read_manifest


def job_settings(folder: Path) -> dict[Path, dict[str, Any]]:
    """Each job's folder in order, with its name as ``job`` and the keys in which the jobs differ."""
    folders = [path.parent for path in folder.glob(f"*/{MANIFEST}")]
    folders.sort(key=lambda path: (int(path.name) if path.name.isdecimal() else -1, path.name))
    settings = [read_manifest(job).settings for job in folders]
    keys = dict.fromkeys(key for job_keys in settings for key in job_keys)
    varied = [
        key for key in keys if len({str(job_keys[key]) for job_keys in settings if key in job_keys}) > 1
    ]
    return {
        job: {"job": int(job.name) if job.name.isdecimal() else job.name}
        | {GROUPS.get(key, key): job_keys.get(key) for key in varied}
        for job, job_keys in zip(folders, settings)
    }


def load_results(folder: str | Path) -> Results:
    """Read the results in a run folder.

    Args:
        folder: the ``out`` of a solve. That of ``seatgpu solve -m`` gives the results of each job in turn,
            which `Result.setting` tells apart.

    Returns:
        `Results` in input order, without curves. Of a stopped run, those that it has.

    Raises:
        InputError: if the folder holds a sweep, or no results.

    Example:
        >>> _ = seatgpu.solve(seatgpu.Problem([[0, 3], [1, 0]], [2]), out="my-run")
        >>> seatgpu.load_results("my-run")[0].objective
        4.0
    """
    folder = Path(folder)
    if has_results(folder):
        return Results(stored_results(folder))
    if (folder / "sweep.csv").exists():
        raise InputError(f"{folder} holds a sweep. Read its sweep.csv, or repeat its call with resume=True.")
    jobs = job_settings(folder)
    if not any(map(has_results, jobs)):
        raise InputError(f"{folder} holds no {RESULTS}. Give the folder of a seatgpu solve run.")
    return Results(replace(result, setting=jobs[job]) for job in jobs for result in stored_results(job))
