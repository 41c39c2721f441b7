"""Many problems of one size, given as stacked arrays."""

from collections.abc import Sequence
from typing import Any

from seatgpu.model.errors import InputError
from seatgpu.model.problem import Problem, require_size, to_numpy

# The dimensions of each argument in one problem. With one more, it differs by instance.
DIMENSIONS = {
    "affinity": 2,
    "capacity": 1,
    "table_value": 2,
    "min_seats": 1,
    "guest_size": 1,
    "allowed": 2,
    "together": 2,
    "apart": 2,
}


def unpadded(arrays: dict[str, Any]) -> dict[str, Any]:
    """Drop the rows of (-1, -1) that give stacked lists of pairs one length."""
    for key in {"together", "apart"} & arrays.keys():
        pairs = to_numpy(key, arrays[key])
        arrays[key] = pairs[(pairs != -1).any(1)] if pairs.ndim == 2 else pairs
    return arrays


class Batch(Sequence[Problem]):
    """Problems stacked along a leading axis: ``affinity`` is (instance, n, n).

    The other arguments are those of `Problem`, each with that axis or shared by all instances.
    Rows of (-1, -1) pad stacked ``together`` and ``apart`` lists.
    Tensors stay on their device, which becomes the default device of `solve_batch`.
    """

    def __init__(
        self,
        affinity: Any,
        capacity: Any,
        table_value: Any = None,
        min_seats: Any = None,
        guest_size: Any = None,
        allowed: Any = None,
        together: Any = None,
        apart: Any = None,
    ) -> None:
        given = (affinity, capacity, table_value, min_seats, guest_size, allowed, together, apart)
        self._arrays = {
            key: value if hasattr(value, "shape") else to_numpy(key, value)
            for key, value in zip(DIMENSIONS, given)
            if value is not None or key in ("affinity", "capacity")
        }
        self.affinity = self._arrays["affinity"]
        shape = tuple(self.affinity.shape)
        if len(shape) != 3 or shape[1] != shape[2]:
            raise InputError(f"affinity has shape {shape}; a Batch needs shape (instances, n, n).")
        require_size(shape[1])
        self._stacked = {key for key, array in self._arrays.items() if array.ndim > DIMENSIONS[key]}
        for key in self._stacked:
            if len(self._arrays[key]) != len(self):
                raise InputError(f"{key} holds {len(self._arrays[key])} instances, and affinity {len(self)}.")

    @property
    def device(self) -> str:
        return str(getattr(self.affinity, "device", "cpu"))

    def __len__(self) -> int:
        return len(self.affinity)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[b] for b in range(len(self))[index]]
        b = range(len(self))[index]
        try:
            return Problem(
                **unpadded({key: a[b] if key in self._stacked else a for key, a in self._arrays.items()})
            )
        except InputError as error:
            raise InputError(f"Instance {b}: {error}") from None
