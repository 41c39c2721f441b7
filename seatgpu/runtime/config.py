"""A run's settings as nested dictionaries of plain values."""

from typing import Any

import numpy as np

Config = dict[str, Any]
"""In the form of ``config.yaml``."""


def plain(value: Any) -> Any:
    """In the types of YAML and JSON."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def flattened(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
