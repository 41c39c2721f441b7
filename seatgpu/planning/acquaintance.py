"""Who has a score with whom, for dense and sparse problems alike."""

import numpy as np

from seatgpu.model.problem import Problem


class Acquaintance:
    """The cells of A + A' with a score in either direction, by row and without the diagonal."""

    def __init__(self, problem: Problem) -> None:
        i, j = (index.astype(np.int64) for index in problem.affinity.nonzero())
        i, j = i[i != j], j[i != j]
        scores = np.asarray(problem.affinity[i, j]).ravel() if len(i) else np.zeros(0)
        cells, place = np.unique(np.r_[i * problem.n + j, j * problem.n + i], return_inverse=True)
        self.guest, self.other = np.divmod(cells, problem.n)
        self.score = np.bincount(place, np.r_[scores, scores], len(cells))
        self.known = np.bincount(place, np.r_[scores, scores] > 0, len(cells)) > 0
        self._starts = np.searchsorted(self.guest, np.arange(problem.n + 1)).tolist()

    def of(self, guests: np.ndarray) -> np.ndarray:
        """The places of those guests' cells."""
        return np.concatenate([np.arange(self._starts[i], self._starts[i + 1]) for i in guests])


def stranded(problem: Problem, plan: np.ndarray) -> np.ndarray:
    """Those who know someone, and sit with nobody they know."""
    i, j = (problem.affinity > 0).nonzero()
    i, j = np.r_[i[i != j], problem.together[:, 0]], np.r_[j[i != j], problem.together[:, 1]]
    met = plan[i] == plan[j]
    return np.setdiff1d(np.r_[i, j], np.r_[i[met], j[met]])
