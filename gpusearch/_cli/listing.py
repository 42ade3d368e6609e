"""What ``describe`` says of a shape or a problem, and of each of many."""

import contextlib
import warnings
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from .._model.checks import GeometryWarning
from .._model.cytoskeleton.networks import laid
from .._model.description import kind_of
from .._model.populations.searches import Searches
from .._model.problems import Problem, Search, layout_of, mending_notes, networks_of
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.targets import Surface
from .._wording import MOST_LISTED, counted, place, printable, shortened

Facts = dict[str, object]


class Listing(NamedTuple):
    rows: list[Facts]
    problems: dict[Hashable, Problem]  # Those that can run.


def _measures(shape: Shape) -> tuple[str, str]:
    return ("volume", "area") if shape.dimension == 3 else ("area", "perimeter")


def facts_of_shape(shape: Shape) -> Facts:
    inside, around = _measures(shape)
    facts: Facts = {"cell": kind_of(type(shape)), "size": (2 * shape._half).tolist()}
    facts |= {inside: shape.volume, "labels": list(shape._labels)}
    if isinstance(shape, Faceted):
        counts = dict(zip(shape._names, np.bincount(shape._label_numbers).tolist(), strict=True))
        for name, labels in (shape.groups or {}).items():
            counts[name] = (
                len(shape._with_label(name))
                if name in counts
                else sum(counts[own] for own in labels)
            )
        facts |= {
            around: shape.area,
            "faces" if shape.dimension == 3 else "edges": len(shape._faces),
        }
        facts |= {"middle": tuple(shape._center.tolist()), "mended": list(shape.mended)}
        facts["labels"] = {name: count for name, count in counts.items() if name}
        if (rooms := len(shape._rooms.volumes)) > 1:
            facts["parts"] = rooms
    return facts


def facts_of_problem(problem: Problem) -> Facts:
    layout = layout_of(problem)
    facts = facts_of_shape(layout.cell) | {"free": layout.free_volume}
    facts = {"cell": "none, the space is open"} if layout.is_open else facts
    facts |= {"obstacles": len(layout.obstacles), "targets": len(layout.targets)}
    if layout.compartments:
        facts["compartments"] = len(layout.compartments)
    if networks := [laid(own, layout).lines for own in networks_of(problem)]:
        facts["filaments"] = ", and ".join(
            f"{len(own.sizes):,} of length {own.lengths().sum():.6g} in all" for own in networks
        )
    if notes := mending_notes(problem, of_cell=False):
        facts["mended"] = [*getattr(layout.cell, "mended", ()), *notes]
    return facts


def as_cell(shape: Faceted) -> Search:
    return Search([Surface()], "uniform", cell=shape)


def _bare_cell(many: object, key: Hashable) -> dict[Hashable, Search]:
    """To draw, so that the user can find a cell whose search is refused."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return {key: as_cell(many._cells[key])} if isinstance(many, Searches) else {}
    return {}


def listing_of(many: Mapping[Hashable, Faceted] | Searches) -> Listing:
    """Each shape is tried as a cell."""
    listing = Listing([], {})
    if isinstance(many, Searches):
        many._pairing  # noqa: B018  # If this fails, it does so for all.
    for key in many:
        try:
            with warnings.catch_warnings(action="ignore", category=GeometryWarning):
                member = many[key]
                problem = member if isinstance(member, Search) else as_cell(member)
        except ValueError as error:
            listing.rows.append({"object": key, "refused": getattr(error, "reason", str(error))})
            listing.problems.update(_bare_cell(many, key))
        else:
            facts = (
                facts_of_problem(member) if isinstance(member, Search) else facts_of_shape(member)
            )
            listing.rows.append({"object": key, **facts})
            listing.problems[key] = problem
    return listing


def _row_text(row: Facts) -> str:
    if "refused" in row:
        return f"refused: {row['refused']}"
    keys = ("volume", "area", "perimeter", "free")
    shown = [f"{key} {_text(row[key])}" for key in keys if key in row]
    labels, notes = row["labels"], row["mended"]
    assert isinstance(labels, dict) and isinstance(notes, list)
    if "membrane" in labels:  # Every shape from a mask has notes, so say which matter.
        shown += [f"has a {label}" for label in ("border", "hole") if label in labels]
        shown += [f"{row['parts']} pieces"] if "parts" in row else []
    elif notes:
        shown.append("mended")
    return ", ".join(shown)


def listing_text(rows: list[Facts]) -> str:
    names = [shortened(row["object"]) for row in rows]
    width = max(map(len, names)) + 2
    lines = [f"{name:<{width}}{_row_text(row)}" for name, row in zip(names, rows, strict=True)]
    refused = sum("refused" in row for row in rows)
    summary = f"{counted(len(rows), 'object')}{f', of which {refused:,} refused' * bool(refused)}"
    return "\n".join([*lines, f"{summary}."])


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return place(value)
    if isinstance(value, dict):
        shown = [f"{shortened(name)} ({count:,})" for name, count in value.items()]
        more = len(shown) - 4 * MOST_LISTED
        value = shown[: 4 * MOST_LISTED] + [f"and {more:,} more"] * (more > 0)
    if isinstance(value, list):
        separator = " × " if value and isinstance(value[0], float) else ", "
        return separator.join(map(_text, value)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def facts_text(facts: Facts) -> str:
    return "\n".join(f"{name:<13}{_text(value)}" for name, value in facts.items())
