"""The instances of a run, from files, folders, patterns or a generator, read only when they are wanted."""

import glob
import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from seatgpu.inputs.instances.generators import Generated
from seatgpu.inputs.instances.npz import Archive, is_npz
from seatgpu.inputs.read import adjusted, from_arguments, read_file
from seatgpu.inputs.settings import ReadSettings
from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem
from seatgpu.model.reading import Reading
from seatgpu.model.result import Result

EXAMPLE = Path(__file__).with_name("example-wedding.csv")
EXAMPLE_TABLES = "12x10"


def expand(patterns: Sequence[str]) -> list[Path]:
    """The files that the arguments stand for. A folder stands for its own files, sorted by name."""
    paths = []
    for pattern in patterns:
        matches = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern, recursive=True))
        found = []
        for path in map(Path, matches):
            inside = path.is_dir() and len(matches) == 1
            found += (
                sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$"))) if inside else [path]
            )
        found = [path for path in found if not path.is_dir()]
        if not found:
            raise InputError(
                f"{pattern}: {'the folder holds no files' if matches else 'no such file'}. Check the path."
            )
        paths += found
    return paths


class Source:
    def __init__(
        self, paths: Sequence[Path], settings: ReadSettings, generated: Generated | None = None
    ) -> None:
        self.settings, self.generated = settings, generated
        self.files = [(path, _count(path)) for path in paths]
        self.count = generated.count if generated else sum(count for _, count in self.files)

    def fingerprint(self) -> str:
        """Changes with the name, the order or the content of any file that is read."""
        digest, s = hashlib.sha256(), self.settings
        extras = [Path(str(name)) for name in (s.tables, s.wishes, s.table_values, s.previous) if name]
        for path in [path for path, _ in self.files] + extras:
            digest.update(path.name.encode(errors="replace"))
            if path.is_file():
                with suppress(OSError), path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def single(self) -> Reading:
        return self._generate(0) if self.generated else read_file(self.files[0][0], self.settings)

    def problems(self, wanted: Callable[[int], bool] = lambda index: True) -> Iterator[Problem | Result]:
        """The wanted instances under unique names, with an ``error`` result for each that cannot be read."""
        if self.generated:
            yield from (self._generate(index).problem for index in filter(wanted, range(self.count)))
        first, stems = 0, set()
        for path, count in self.files:
            stem, copy = path.stem, 1
            while stem in stems:
                copy += 1
                stem = f"{path.stem} ({copy})"
            stems.add(stem)
            if count == 1 and wanted(first):
                yield _named(stem, read_file, path, self.settings)
            elif count > 1:
                with closing(Archive(path)) as archive:
                    for b in (b for b in range(count) if wanted(first + b)):
                        # No file's stem holds a slash, so these names are unique too.
                        yield _named(
                            f"{stem}/{b}",
                            lambda b, path=path: from_arguments(path, archive.arguments(b), self.settings),
                            b,
                        )
            first += count

    def _generate(self, index: int) -> Reading:
        assert self.generated is not None
        problem, s = self.generated.instance(index), self.settings
        if s.tables is None and s.seats is None and s.min_seats is None:
            return adjusted(Path(str(problem.name)), Reading(problem), s)
        return from_arguments(Path(str(problem.name)), problem.arguments(), s, "generated")


def _count(path: Path) -> int:
    if path.is_file() and is_npz(path):
        with suppress(InputError), closing(Archive(path)) as archive:
            return archive.count
    return 1


def _named(name: str, read: Callable[..., Reading], *arguments: object) -> Problem | Result:
    try:
        reading = read(*arguments)
    except InputError as error:
        return Result("error", name=name, message=str(error))
    for warning in reading.warnings:
        logging.getLogger("seatgpu").warning("%s", warning)
    reading.problem.name = name
    return reading.problem
