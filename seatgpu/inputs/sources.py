"""The instances of a run, from files, folders, patterns or a generator, read only when they are wanted."""

import glob
import hashlib
import logging
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cached_property, partial
from pathlib import Path

from seatgpu.inputs.instances.generators import Generated
from seatgpu.inputs.instances.npz import Archive, is_npz
from seatgpu.inputs.read import adjusted, from_arguments, read_file, read_instance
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
        found = list(map(Path, matches))
        if len(found) == 1 and found[0].is_dir():
            found = sorted(path for path in found[0].iterdir() if not path.name.startswith((".", "~$")))
        found = [path for path in found if not path.is_dir()]
        if not found:
            raise InputError(
                f"{pattern}: {'the folder holds no files' if matches else 'no such file'}. Check the path."
            )
        paths += found
    return paths


class Source:
    """With ``only``, an instance's number or name, it holds that instance alone."""

    def __init__(
        self,
        paths: Sequence[Path],
        settings: ReadSettings,
        generated: Generated | None = None,
        only: str | None = None,
    ) -> None:
        self.settings, self.generated = settings, generated
        self.files = [(path, _count(path)) for path in paths]
        self.total = generated.count if generated else sum(count for _, count in self.files)
        self.only = None if only is None else self._index_of(only)
        self.count = self.total if only is None else 1

    def fingerprint(self) -> str:
        """Changes with the name, the order or the content of any file that is read."""
        digest = hashlib.sha256()
        for path in [*(path for path, _ in self.files), *map(Path, self.settings.other_files)]:
            digest.update(path.name.encode(errors="replace"))
            if path.is_file():
                with suppress(OSError), path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def examples(self) -> Sequence[Problem]:
        return [self.single.problem] if self.count == 1 else []

    @cached_property
    def single(self) -> Reading:
        """The one instance, under the name that it has in a batch if it is one of several."""
        if self.total == 1 and not self.generated:
            return read_file(self.files[0][0], self.settings)
        [reading] = self._read([self.only or 0])
        if isinstance(reading, Result):
            raise InputError(reading.message)
        return reading

    def readings(self, indices: Sequence[int]) -> Iterator[Reading | Result]:
        """Those instances under unique names, with an ``error`` result for each that cannot be read."""
        if self.count == 1:
            yield self.single
            return
        for reading in self._read(indices):
            for warning in reading.warnings if isinstance(reading, Reading) else ():
                logging.getLogger("seatgpu").warning("%s", warning)
            yield reading

    def _read(self, indices: Sequence[int]) -> Iterator[Reading | Result]:
        if self.generated:
            yield from map(self._generate, indices)
        for path, stem, places in self._stems():
            own = indices[bisect_left(indices, places.start) : bisect_left(indices, places.stop)]
            if len(places) == 1 and own:
                yield _named(stem, partial(read_file, path, self.settings))
            elif own:
                with closing(Archive(path)) as archive:
                    for b in (index - places.start for index in own):
                        # No file's stem holds a slash, so these names are unique too.
                        yield _named(f"{stem}/{b}", partial(read_instance, archive, b, self.settings))

    def _stems(self) -> Iterator[tuple[Path, str, range]]:
        """Each file with a unique name, and the places of its instances in the run."""
        first, stems = 0, set()
        for path, count in self.files:
            stem, copy = path.stem, 1
            while stem in stems:
                copy += 1
                stem = f"{path.stem} ({copy})"
            stems.add(stem)
            yield path, stem, range(first, first + count)
            first += count

    def _index_of(self, only: str) -> int:
        number = only.removeprefix(f"{self.generated.kind}-") if self.generated else only
        if number.isdecimal() and int(number) < self.total:
            return int(number)
        name, _, number = only.partition("/")
        for _, stem, places in self._stems():
            if stem == name and (number.isdecimal() or (not number and len(places) == 1)):
                with suppress(IndexError):
                    return places[int(number or 0)]
        raise InputError(
            f'There is no instance "{only}". Give a number from 0 to {self.total - 1}, '
            "or a name from results.jsonl."
        )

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


def _named(name: str, read: Callable[[], Reading]) -> Reading | Result:
    try:
        reading = read()
    except InputError as error:
        return Result("error", name=name, message=str(error))
    reading.problem.name = name
    return reading
