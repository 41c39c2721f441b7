"""The typed configs behind ``conf/``. Defaults come from the library's dataclasses, so each stands once."""

from dataclasses import MISSING, asdict, field, fields, make_dataclass
from pathlib import Path
from typing import Any, get_args

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from seatgpu.dual.settings import Dual
from seatgpu.exact.milp import Milp
from seatgpu.inputs.instances.generators import KINDS, Generated
from seatgpu.inputs.settings import ReadSettings, Weights
from seatgpu.inputs.sheets.headers import ROLES
from seatgpu.methods.table import METHODS, Method, name_of
from seatgpu.model.options import Options

Field = tuple[str, Any, Any]

OPTIONS = [option.name for option in fields(Options) if option.name not in ("rank", "ranks")]
READING = [setting.name for setting in fields(ReadSettings)]


def _copied(settings: type, names: list[str] | None = None) -> list[Field]:
    """A dataclass's fields, in the types that OmegaConf knows."""
    copied = []
    for own in fields(settings):
        if own.default is not MISSING and (names is None or own.name in names):
            options = get_args(own.type)
            kind = (
                str | None if Path in options else own.type if not options or type(None) in options else Any
            )
            copied.append((own.name, kind, own.default))
    return copied


def _nested(name: str, members: list[Field]) -> Field:
    schema = make_dataclass(name, members)
    return name, schema, field(default_factory=schema)


def _text(*names: str) -> list[Field]:
    return [(name, str | None, None) for name in names]


def _commands() -> dict[str, list[Field]]:
    reading = [
        ("files", list[str], field(default_factory=list)),
        *_copied(ReadSettings),
        _nested("columns", [(role, Any, None) for role in ROLES]),
        _nested("weights", _copied(Weights)),
        ("data", Any, None),
    ]
    running = [
        *reading,
        ("method", Any, None),
        *_copied(Options, OPTIONS),
        *_text("out"),
        ("tensorboard", bool, True),
    ]
    return {
        "solve": [*running, ("resume", bool, False)],
        "sweep": [
            *running,
            _nested("space", [(own.name, Any, None) for own in fields(Dual)]),
            ("trials", int | None, None),
        ],
        "score": [*reading, *_text("plan", "solution"), ("formulation", str, Milp.formulation)],
        "export": [
            *reading,
            ("formulation", str, Milp.formulation),
            ("penalty", float | None, None),
            *_text("to"),
        ],
        "generate": [("data", Any, None), *_text("to")],
    }


def register() -> None:
    store = ConfigStore.instance()
    for command, members in _commands().items():
        store.store(f"{command}_schema", make_dataclass(command, members))
    for name, entry in METHODS.items():
        store.store(
            f"{name}_schema",
            make_dataclass(name, [("name", str, name), *_copied(entry.settings)]),
            group="schema",
            package="method",
        )
    for kind in KINDS:
        members = [
            (name, type_, kind if name == "kind" else default) for name, type_, default in _copied(Generated)
        ]
        store.store(f"{kind}_schema", make_dataclass(kind, members), group="schema", package="data")


def compose(command: str, overrides: list[str]) -> dict[str, Any]:
    register()
    if GlobalHydra.instance().is_initialized():  # inside a job of -m
        return plain(hydra.compose(command, overrides))
    with hydra.initialize_config_module("seatgpu.conf", version_base="1.3"):
        return plain(hydra.compose(command, overrides))


def defaults(command: str) -> dict[str, Any]:
    """A command's config before any group or override, by dotted key."""
    return flattened(plain(OmegaConf.structured(make_dataclass(command, _commands()[command]))))


def plain(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)


def method_of(config: dict[str, Any]) -> Method:
    settings = dict(config["method"])
    return METHODS[settings.pop("name")].settings(**settings)


def method_config(method: Method) -> dict[str, Any]:
    return {"name": name_of(method)} | {
        key: list(value) if isinstance(value, tuple) else value for key, value in asdict(method).items()
    }


def read_settings(config: dict[str, Any]) -> ReadSettings:
    columns = {role: headers for role, headers in config["columns"].items() if headers is not None}
    given = {name: config[name] for name in READING}
    return ReadSettings(**given | {"columns": columns, "weights": Weights(**config["weights"])})


def flattened(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
