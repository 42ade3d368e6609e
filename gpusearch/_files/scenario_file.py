"""The tables of a scenario file, as arguments for `simulate`, `sweep` and `optimize`."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._model import checks
from .._model.checks import refusal, suggestion
from .._model.description import build
from .._model.expressions import RANGE_KEYS, leaf, sweep_values
from .._model.problems import Problem
from .._model.searchers import Searcher
from .problem_table import read_problem
from .text import parse, read_document, tidy_key

FORMAT_VERSION = 1
TABLES = ("problem", "searcher", "run", "sweep", "optimize")
RUN_KEYS = (
    *("walkers", "rel_error", "seed", "backend", "method", "precision", "threads", "device"),
    *("max_time", "keep_times", "keep_hits", "checkpoint", "reduce_variance"),
)


@dataclass(frozen=True)
class ScenarioFile:
    """What `read_scenario` found.

    Attributes
    ----------
    problem
        With ``object = "all"``, one for each cell of the file, as `search_each` gives them.
    run
        Options for `simulate`.
    sweep, optimize
        The argument ``over`` of these functions; empty if the file has no such table.
    """

    problem: Problem | Mapping[Hashable, Problem]
    searcher: Searcher
    run: dict[str, Any]
    sweep: dict[str, Any]
    optimize: dict[str, Any]


def read_scenario(path: Any, overrides: Iterable[str] = ()) -> ScenarioFile:
    """Read a TOML scenario file. ``overrides`` are strings such as ``"searcher.attach_rate=4"``."""
    document = read_document(file := checks.path("path", path))
    for override in overrides:
        _override(document, override)
    if checks.whole("format_version", document.pop("format_version", 1), 1, 10**6) > FORMAT_VERSION:
        raise ValueError(f"'{path}' has a format_version from a newer gpusearch. Upgrade.")
    for name, table in document.items():
        if not isinstance(table, dict):
            raise refusal(name, table, "put this key under [problem], [searcher] or [run].")
        if name not in TABLES:
            raise ValueError(f"[{name}] is an unknown table. {suggestion(name, TABLES)}")
    for name in TABLES[:2]:
        if name not in document:
            raise ValueError(f"'{path}' has no [{name}] table: add one.")

    problem = read_problem(document["problem"], file.parent)
    run = {}
    for key, value in document.get("run", {}).items():
        if key not in RUN_KEYS:
            raise refusal(f"run.{key}", value, f"unknown key. {suggestion(key, RUN_KEYS)}")
        run[key] = build(f"run.{key}", value, leaf)
    return ScenarioFile(
        problem,
        build("searcher", document["searcher"], leaf),
        run,
        {name: sweep_values(name, given) for name, given in _flatten(document.get("sweep", {}))},
        {name: leaf(name, given) for name, given in _flatten(document.get("optimize", {}))},
    )


def _is_range(name: str, table: dict[str, Any]) -> bool:
    """A network has a count of its own."""
    keys = {"from", "to"} if "filaments" in name else RANGE_KEYS
    return bool(table.keys() & keys)


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Undo the nesting that TOML makes of ``directions.x = ...``."""
    for key, value in table.items():
        if not prefix and key in RUN_KEYS:
            raise refusal(key, value, "put this key under [run].")
        if isinstance(value, dict) and not _is_range(f"{prefix}{key}", value):
            yield from _flatten(value, "" if key == "over" else f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _override(document: dict[str, Any], override: str) -> None:
    written, equals, text = override.partition("=")
    *parents, key = tidy_key(re.sub(r"\[(\d+)\]", r".\1", written)).split(".")
    if not equals or not parents:
        raise refusal("--set", override, "write table.key=value, such as searcher.attach_rate=4.")
    value = parse(f"value = {text}", f"--set {written}")["value"]

    node: Any = document
    for name in parents:
        if isinstance(node, list) and name.isdigit() and int(name) < len(node):
            node = node[int(name)]
        elif isinstance(node, dict):
            if isinstance(node.get(name), str):  # Such as directions = "gaussian".
                node[name] = {"kind": node[name]}
            node = node.setdefault(name, {})
        else:
            node = None
    if not isinstance(node, dict):
        raise refusal(
            "--set", override, f"the file has no table {'.'.join(parents)}. Check the name."
        )
    if parents == ["run"] and key in ("walkers", "rel_error"):
        node.pop("walkers", None)
        node.pop("rel_error", None)
    node[key] = value
