"""A seating problem: validated, read-only arrays in the user's own numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from seatgpu.model.by_table import Allowed, ByTable
from seatgpu.model.errors import InputError

MAX_GUESTS = 20_000
MAX_TABLES = 20_000
MAX_CELLS = 100_000_000  # guests times tables
MAX_SPARSE_GUESTS = 200_000
MAX_SPARSE_TABLES = 50_000
MAX_TIES = 50_000_000  # the scores that a sparse matrix stores
FEW_GUESTS = 2000  # up to here, a dense matrix is small, and the quicker form
MOST_MADE_DENSE = 5000  # guests, for a method that needs it; their matrix takes 200 MB
MAX_LOAD = 2**24  # kernels count seats in float32, which is exact up to here
MAX_SEATS = 1e12
MAX_SCORE = 1e100
_FINITE = f"use finite scores within ±{MAX_SCORE:g}, and allowed, together or apart for hard rules"


def require_size(guests: int, tables: int = 1, sparse: bool = False) -> None:
    """Refuse a size beyond the limits; call it before allocating anything of that size."""
    for count, limit, what in ((guests, MAX_SPARSE_GUESTS, "guests"), (tables, MAX_SPARSE_TABLES, "tables")):
        if count > limit:
            raise InputError(f"{count:,} {what} is beyond the limit of {limit:,}. Split the problem.")
    for count, limit, what in (
        (guests, MAX_GUESTS, "guests"),
        (tables, MAX_TABLES, "tables"),
        (guests * tables, MAX_CELLS, "guest-table pairs"),
    ):
        if count > limit and not sparse:
            raise InputError(
                f"{count:,} {what} is beyond the limit of {limit:,} for dense scores. "
                "Split the problem, or give a sparse affinity to method=auto."
            )


def require_ties(count: int) -> None:
    if count > MAX_TIES:
        raise InputError(
            f"{count:,} scores between guests is beyond the limit of {MAX_TIES:,} for a sparse matrix. "
            "Leave out the largest groups, or split the problem."
        )


class Problem:
    """Seat n guests at m tables for the highest score.

    The score is ``sum(affinity[i, j])`` over ordered pairs at one table, the diagonal included, plus
    ``sum(table_value[i, table of i])``. Arrays may be NumPy arrays, torch tensors or lists.

    Args:
        affinity: (n, n), signed and possibly asymmetric. A SciPy or torch sparse matrix stays sparse.
        capacity: (m,) seats at each table.
        table_value: (n, m) what each guest gains at each table. It may be sparse too.
        min_seats: (m,) or one number, the least load of a table.
        guest_size: (n,) or one number, the seats that a guest takes.
        allowed: (n, m), true where a guest may sit.
        together: index pairs that must share a table.
        apart: index pairs that must not.
        guests: n names.
        tables: m names.
        name: the instance's name in results.
        columns: by a column's name, n entries that say more about the guests, such as their meals.
    """

    _most_score = MAX_SCORE

    def __init__(
        self,
        affinity: Any,
        capacity: Any,
        table_value: Any = None,
        min_seats: Any = None,
        guest_size: Any = None,
        allowed: Any = None,
        together: Any = (),
        apart: Any = (),
        guests: Iterable[str] | None = None,
        tables: Iterable[str] | None = None,
        name: str | None = None,
        columns: Mapping[str, Iterable[Any]] | None = None,
    ) -> None:
        n, m = _length("affinity", affinity, "guest"), _length("capacity", capacity, "table")
        sparse = is_sparse(affinity)
        require_size(n, m, sparse)
        self.n, self.m = n, m
        self.affinity: Any = (_sparse_scores if sparse else _scores)(
            "affinity", affinity, (n, n), self._most_score
        )
        self.capacity = _counts("capacity", capacity, m, least=0)
        self.table_value: Any = _table_values(table_value, (n, m), sparse, self._most_score)
        self.min_seats = _counts("min_seats", _default(min_seats, 0), m, least=0)
        self.guest_size = _counts("guest_size", _default(guest_size, 1), n, least=1)
        self.allowed: Any = _allowed(allowed, (n, m), sparse)
        self.together = _pairs("together", together, n)
        self.apart = _pairs("apart", apart, n)
        self.guests = _names("guests", guests, n)
        self.tables = _names("tables", tables, m)
        self.name = None if name is None else str(name)
        self.columns = {
            str(key): _names(f'columns["{key}"]', own, n) or () for key, own in (columns or {}).items()
        }
        if self.guest_size.sum() > MAX_LOAD:
            raise InputError(f"guest_size adds up to more than {MAX_LOAD:,}. Use a coarser unit.")
        for k in np.flatnonzero(self.min_seats > self.capacity):
            raise InputError(
                f"min_seats is {self.min_seats[k]} at {self.table_name(k)}, which has "
                f"{self.capacity[k]} seats. Lower min_seats or add seats."
            )
        for i, j in self.apart[self.apart[:, 0] == self.apart[:, 1]]:
            raise InputError(f"apart holds the pair ({i}, {j}): nobody can avoid themselves. Remove it.")

    @property
    def guest_labels(self) -> tuple[str, ...]:
        """The names, or numbers from 1, as plans show them."""
        return self.guests or tuple(str(i + 1) for i in range(self.n))

    @property
    def table_labels(self) -> tuple[str, ...]:
        return self.tables or tuple(str(k + 1) for k in range(self.m))

    def guest_name(self, i: int | np.integer) -> str:
        return self.guests[i] if self.guests else f"guest {i}"

    def table_name(self, k: int | np.integer) -> str:
        name = self.tables[k] if self.tables else str(k)
        return name if name.casefold().startswith("table") else f"table {name}"

    def arguments(self) -> dict[str, Any]:
        """The keywords that build this problem again."""
        return {
            key: value
            for key, value in vars(self).items()
            if key not in ("n", "m") and (key != "columns" or value)
        }

    def replace(self, **changes: Any) -> "Problem":
        return type(self)(**self.arguments() | changes)

    def __repr__(self) -> str:
        return f"Problem(name={self.name!r}, n={self.n}, m={self.m})"


class Derived(Problem):
    """Made from a problem, so its scores may be sums of many that are each within the limit."""

    _most_score = 1e30 * MAX_SCORE


def derived(problem: Problem, **changes: Any) -> Problem:
    return Derived(**problem.arguments() | changes)


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr") or "sparse" in str(getattr(matrix, "layout", ""))


def require_dense_form(user: str, problem: Problem) -> None:
    """A guest list became sparse without anyone asking, so it keeps all the reach of a dense matrix."""
    n, m, most = problem.n, problem.m, MAX_GUESTS if problem.guests else MOST_MADE_DENSE
    if is_sparse(problem.affinity) and (n > most or m > MAX_TABLES or n * m > MAX_CELLS):
        raise InputError(
            f"{user} needs dense scores, and {n:,} guests at {m:,} tables are too many to make them. "
            "Use method=auto, which keeps them sparse."
        )


def as_dense(problem: Problem) -> Problem:
    if not is_sparse(problem.affinity):
        return problem
    require_size(problem.n, problem.m)
    affinity = problem.affinity.toarray()
    affinity.flags.writeable = False  # so that it is not copied again
    return problem.replace(affinity=affinity)


def as_sparse(problem: Problem) -> Problem:
    from seatgpu.model.sparse import as_ties

    return problem.replace(
        affinity=as_ties("affinity", problem.affinity),
        table_value=ByTable.of(problem.table_value),
        allowed=Allowed.of(problem.allowed),
    )


def to_numpy(name: str, value: Any) -> np.ndarray:
    """View a list, an array or a tensor on any device as a NumPy array of real numbers."""
    if is_sparse(value):
        raise InputError(f"{name} cannot be sparse here. Give a Problem for each instance, or a dense array.")
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        value = (value.double() if value.is_floating_point() else value).numpy()
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{name} is not a rectangular array. Give every row the same length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype} values.")
    return array


def whole(array: np.ndarray, least: float, most: float | np.ndarray) -> np.ndarray:
    """Which entries are whole numbers in that range."""
    inside = (array >= least) & (array <= most)
    return inside & (array == np.floor(array)) if array.dtype.kind == "f" else inside


def _default(value: Any, fill: float, shape: tuple[int, ...] = ()) -> Any:
    return np.full(shape, fill) if value is None else value


def _length(name: str, value: Any, unit: str) -> int:
    try:
        length = value.shape[0] if is_sparse(value) else len(value)
    except (TypeError, IndexError):
        length = 0
    if not length:
        raise InputError(f"{name} must be an array with an entry for each {unit}, and at least one.")
    return length


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = to_numpy(name, value)
    _require_shape(name, array, shape)
    return array


def _require_shape(name: str, array: Any, shape: tuple[int, ...]) -> None:
    if tuple(array.shape) != shape:
        raise InputError(f"{name} has shape {tuple(array.shape)}; it must have shape {shape}.")


def _refuse(name: str, array: np.ndarray, good: np.ndarray, advice: str) -> None:
    if not good.all():
        place = np.argwhere(~good)[0]
        raise InputError(f"{name}{place.tolist()} is {array[tuple(place)]}; {advice}.")


def _frozen(array: np.ndarray, dtype: type) -> np.ndarray:
    """A read-only copy, unless the array is one already: derived problems share their matrices."""
    owned = array.flags.owndata and array.flags.c_contiguous and not array.flags.writeable
    if not (owned and array.dtype == dtype):
        array = np.array(array, dtype=dtype, order="C")
        array.flags.writeable = False
    return array


def _scores(name: str, value: Any, shape: tuple[int, int], most: float) -> np.ndarray:
    array = _frozen(_shaped(name, value, shape), np.float64)
    if not -most <= array.min() <= array.max() <= most:
        _refuse(name, array, np.abs(array) <= most, _FINITE)
    return array


def _sparse_scores(name: str, value: Any, shape: tuple[int, int], most: float = MAX_SCORE) -> Any:
    from seatgpu.model.sparse import as_ties

    _require_shape(name, value, shape)
    matrix = as_ties(name, value)
    require_ties(matrix.nnz)
    for place in np.flatnonzero(~(np.abs(matrix.data) <= most)):
        row = np.searchsorted(matrix.indptr, place, "right") - 1
        raise InputError(f"{name}[{row}, {matrix.indices[place]}] is {matrix.data[place]}; {_FINITE}.")
    return matrix


def _table_values(value: Any, shape: tuple[int, int], sparse: bool, most: float) -> np.ndarray | ByTable:
    if is_sparse(value):
        cells = _sparse_scores("table_value", value, shape).tocoo()
        value = ByTable(np.zeros(shape[0]), shape[1], cells.row, cells.col, cells.data)
    if sparse and value is None:
        return ByTable(np.zeros(shape[0]), shape[1])
    if sparse and isinstance(value, ByTable):
        _require_shape("table_value", value, shape)
        return value
    return _scores("table_value", _default(value, 0.0, shape), shape, most)


def _allowed(value: Any, shape: tuple[int, int], sparse: bool) -> np.ndarray | Allowed:
    if is_sparse(value):
        cells = _sparse_scores("allowed", value, shape).tocoo()
        for place in np.flatnonzero(cells.data != 1):
            cell = f"{cells.row[place]}, {cells.col[place]}"
            raise InputError(f"allowed[{cell}] is {cells.data[place]}; use true or false.")
        value = Allowed(np.ones(shape[0]), shape[1], cells.row, cells.col, -1)
    if sparse and value is None:
        return Allowed(np.zeros(shape[0]), shape[1])
    if sparse and isinstance(value, Allowed):
        _require_shape("allowed", value, shape)
        return value
    return _flags("allowed", _default(value, True, shape), shape)


def _counts(name: str, value: Any, length: int, least: int) -> np.ndarray:
    array = to_numpy(name, value)
    array = _shaped(name, np.full(length, array) if array.ndim == 0 else array, (length,)).astype(float)
    _refuse(name, array, whole(array, least, MAX_SEATS), f"use whole numbers from {least} to 10^12")
    return _frozen(array, np.int64)


def _flags(name: str, value: Any, shape: tuple[int, int]) -> np.ndarray:
    array = _shaped(name, value, shape)
    if array.dtype != bool:
        _refuse(name, array, (array == 0) | (array == 1), "use true or false")
    return _frozen(array, np.bool_)


def _pairs(name: str, value: Any, n: int) -> np.ndarray:
    if isinstance(value, Iterable) and not hasattr(value, "shape"):
        value = list(value)
    array = to_numpy(name, () if value is None else value)
    if array.size == 0:
        return _frozen(np.empty((0, 2)), np.int64)
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype == bool:
        raise InputError(f"{name} must be a list of index pairs, such as [(0, 1), (2, 3)].")
    _refuse(name, array, whole(array, 0, n - 1), f"use guest indices from 0 to {n - 1}")
    return _frozen(array, np.int64)


def _names(name: str, value: Iterable[str] | None, length: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    listed = isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) == 1
    names = tuple(map(str, value)) if listed else ()
    if len(names) != length:
        raise InputError(f"{name} must be a list of {length} names; it holds {len(names)}.")
    return names
