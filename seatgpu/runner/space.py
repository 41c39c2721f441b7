"""The settings that a sweep tries: a grid, or Optuna's suggestions from ranges."""

import itertools
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from seatgpu.dual.settings import Dual, Rates
from seatgpu.model.errors import InputError, as_count, require_choice, require_extra
from seatgpu.model.limits import MAX_SETTINGS

if TYPE_CHECKING:
    from optuna import Trial

DEFAULT_SPACE = {
    "lambda_lr": [0.4, 0.8, 1.6],
    "sigma_lr": [0.03, 0.07, 0.2],
    "sigma_decay": [0.0, 0.015, 0.05],
    "inflation": [0.0, 0.5],
}
_ROUNDS = 8  # of Optuna's trials: more rounds steer better, and larger ones run faster as a batch


class Space:
    """Hands out settings in rounds. A grid is one round."""

    def __init__(
        self, space: Mapping[str, object] | None, base: object, trials: int | None, seed: int
    ) -> None:
        if not isinstance(base, Dual):
            raise InputError(
                "A sweep varies the settings of method=dual. For other methods, use seatgpu solve -m."
            )
        if not isinstance(space, Mapping | None):
            raise InputError('space must map settings to values, as in {"sigma_lr": [0.03, 0.1]}.')
        self.base, self.lists, self.ranges = base, {}, {}
        for name, values in (space or DEFAULT_SPACE).items():
            require_choice("A key of space", name, [setting.name for setting in fields(Dual)])
            if isinstance(values, str) and ".." in values:
                values = self.ranges[name] = _range(name, values)
            else:
                values = self.lists[name] = np.atleast_1d(np.asarray(values, dtype=object)).tolist()
            if not values:
                raise InputError(f"space.{name} is empty. Give at least one value.")
            for value in values:
                replace(base, **cast(Any, {name: value}))
        self.given = {name: self.lists.get(name, values) for name, values in (space or {}).items()}
        if self.ranges and trials is None:
            raise InputError(
                "A range needs a number of trials. Add trials=64, or list the values: [0.03,0.1,0.3]."
            )
        grid = math.prod(map(len, self.lists.values()))
        if trials is None:
            self.total = as_count("The number of settings", grid, 1, MAX_SETTINGS)
        else:
            self.total = as_count("trials", trials, 1, MAX_SETTINGS)
        if not self.ranges and self.total > grid:
            logging.getLogger("seatgpu").warning(
                "The space holds only lists, so trials repeat settings. A range is text, as in 0.01..0.3."
            )
        self._round = max(self.total // _ROUNDS, 2)
        self.side_by_side = self.total if trials is None else self._round
        self._asked, self._study = 0, None
        self._trials: list[Trial] = []
        if trials is not None:
            optuna = require_extra("optuna", "optuna")
            optuna.logging.set_verbosity(optuna.logging.WARNING)
            # Optuna's default of 10 random trials would leave a short sweep no round to steer.
            random_trials = max(self._round, min(self.total // 4, 10))
            sampler = optuna.samplers.TPESampler(seed=seed % 2**32, n_startup_trials=random_trials)
            self._study = optuna.create_study(direction="maximize", sampler=sampler)

    def method(self, values: dict[str, Any]) -> Dual:
        """The base settings, with those of one point of the space."""
        return replace(self.base, **values)

    def ask(self) -> list[dict[str, Any]]:
        """The next round, which is empty at the end."""
        count = self.total - self._asked
        if self._study is None:
            grid = itertools.islice(itertools.product(*self.lists.values()), count)
            batch = [dict(zip(self.lists, values)) for values in grid]
        else:
            self._trials = [self._study.ask() for _ in range(min(count, self._round))]
            batch = list(map(self._suggestion, self._trials))
        self._asked += len(batch)
        return batch

    def _suggestion(self, trial: "Trial") -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, (low, high) in self.ranges.items():
            values[name] = trial.suggest_float(name, low, high, log=low > 0)
        for name, choices in self.lists.items():
            values[name] = trial.suggest_categorical(name, choices)
        return values

    def tell(self, objectives: Sequence[float]) -> None:
        if self._study is not None:
            for trial, objective in zip(self._trials, objectives):
                self._study.tell(trial, float(objective))


def _range(name: str, text: str) -> list[float]:
    number = r"(\d+(?:\.\d+)?(?:e-?\d+)?)"
    ends = re.fullmatch(rf"{number}\.\.{number}", text)
    if name not in Rates._fields or not ends or float(ends[1]) >= float(ends[2]):
        raise InputError(
            f"space.{name} is {text!r}. Give a list, or for a number a range from low to high, such "
            "as 0.01..0.3."
        )
    return [float(ends[1]), float(ends[2])]
