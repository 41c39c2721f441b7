"""How large a problem may be."""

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
MAX_SETTINGS = 100_000  # of a sweep
MAX_SEATS = 1e12
MAX_SCORE = 1e100
MAX_FEATURE = 1e40  # so that squared distances stay below that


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
