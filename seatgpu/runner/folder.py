"""Opening a call's run folder: what it records, and what a resumed run must share with the stopped one."""

import logging
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from seatgpu.methods.table import Method, entry_of, name_of
from seatgpu.model.errors import InputError
from seatgpu.outputs import run_folder

Config = dict[str, Any]
"""In the form of ``config.yaml``."""

# A resumed run may differ in these, since they do not change what is being computed.
_FREE_KEYS = ("files", "out", "resume", "threads", "tensorboard", "compile", "device")


def open_folder(config: Config, method: Method, engine: str, inputs: str) -> tuple[Path, Method]:
    """A new run folder with its config, or with ``resume`` the folder of the same run, and its method."""
    out = config["out"]
    if config["resume"] and out is None:
        raise InputError("resume=true needs the folder of the stopped run. Add out=FOLDER.")
    if config["resume"] and Path(out).is_dir() and any(Path(out).iterdir()):
        manifest = run_folder.read_manifest(Path(out))
        method = _with_earlier_defaults(method, manifest)
        if ("trials" in config) != ("trials" in manifest.settings):
            kind = "sweep" if "trials" in manifest.settings else "solve"
            raise InputError(
                f"{out} holds a run of seatgpu {kind}. Repeat its command, or choose another out=."
            )
        if not entry_of(method).uses_engine:
            manifest.settings.pop("engine", None)
        if {engine, manifest.settings.get("engine")} == {"numba", "cuda"}:  # they compute the same
            manifest.settings["engine"] = engine
        run_folder.require_same_run(Path(out), manifest, _settings(config, method, engine), inputs)
        return Path(out), method
    folder = run_folder.new_folder(out)
    run_folder.claim(folder, run_folder.Manifest(_settings(config, method, engine), inputs, _chosen(method)))
    run_folder.write_yaml(folder / "config.yaml", config)
    return folder, method


def _settings(config: Config, method: Method, engine: str) -> Config:
    settings = flattened(config | {"method": method_config(method), "engine": engine})
    return {key: value for key, value in settings.items() if key not in _FREE_KEYS}


def _chosen(method: Method) -> list[str]:
    return [f"method.{own.name}" for own in fields(method) if getattr(method, own.name) != own.default]


def _with_earlier_defaults(method: Method, manifest: run_folder.Manifest) -> Method:
    """A setting that was left at its default, then and now, keeps the value that the stopped run had."""
    if manifest.settings.get("method.name") != name_of(method):
        return method
    earlier: dict[str, Any] = {}
    for name, value in method_config(method).items():
        key = f"method.{name}"
        if key not in _chosen(method) + manifest.chosen and manifest.settings.get(key, value) != value:
            earlier[name] = manifest.settings[key]
            logging.getLogger("seatgpu").info("Going on with the run's own %s=%s.", key, earlier[name])
    return replace(method, **earlier)


def method_config(method: Method) -> Config:
    return {"name": name_of(method)} | plain(asdict(method))


def plain(value: Any) -> Any:
    """In the types of YAML and JSON."""
    if isinstance(value, dict):
        return {key: plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(own) for own in value]
    return value.item() if isinstance(value, np.generic) else value


def flattened(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
