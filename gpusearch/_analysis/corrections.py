"""Scenarios whose walkers differ from those of an earlier revision. See docs/formats.md.

A seed keeps its bits unless its result was wrong, or its run was uselessly slow.
"""

import math
from collections.abc import Mapping
from typing import Any

from .._model.scenario import Scenario
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Surface
from .coincidences import (
    ball_ends_on_wall,
    core_ends_on_obstacle,
    facet_found_at_start,
    way_off_inward_corner,
)
from .overlaps import precedence
from .resolution import narrowest_gap

RESHAPED = (
    "its mesh or outline is now mended where it was smoothed, closed wrongly or misread before"
)


def _names_a_wider_group(scenario: Scenario) -> bool:
    layout = scenario.layout
    return any(
        len(owner._numbers_of(part.label)) > 1
        for part in (*layout.targets, layout.start)
        if isinstance(part, Surface) and part.label is not None
        if isinstance(owner := layout.owner(part), Faceted)
    )


def correction_since(revision: int, scenario: Scenario, *, of_shapes: bool = False) -> str | None:
    """Why today's walkers are others. ``of_shapes`` counts shapes that were mended on loading."""
    layout = scenario.layout
    if revision >= 2:
        return None
    if of_shapes and any(mesh._reshaped for mesh in layout.meshes):
        return RESHAPED
    if layout.meshes and layout.free_space.is_cut:
        return "surfaces that are buried, or that wall off a crumb, no longer count"
    if _names_a_wider_group(scenario):
        return "a label now takes all faces of its group, also those that are in further groups"
    if precedence(layout) != tuple(range(len(layout.targets))):
        return "where targets overlap, the most reactive now holds, wherever it is listed"
    if narrowest_gap(scenario) < math.inf:
        return "a narrow gap biased the result, and is now resolved"
    if scenario.attach_rate and scenario.searcher.wall == "BB" and core_ends_on_obstacle(scenario):
        return "rounding decided whether a flight met the nucleus or the cortex's border first"
    if any(isinstance(t, Ball) and ball_ends_on_wall(scenario, t) for t in layout.targets):
        return "rounding decided whether a searcher on the wall was in the ball that ends there"
    if facet_found_at_start(layout):
        return "a start on the rim of a mesh's perfect target has now found it"
    if way_off_inward_corner(scenario) is not None:
        return "a first flight from an inward corner of a mesh may now leave along either side"
    if layout.has_sparse_start:
        return "random starts in a cell that fills so little of its box are now drawn far faster"
    return None


def in_todays_form(stored: Any, today: Any) -> tuple[Any, bool]:
    """A description of format version 1 as it would be written now, beside one that is.

    Then whether it had a shape that is mended otherwise now, which is taken from ``today``.
    """
    if isinstance(stored, list) and isinstance(today, list) and len(stored) == len(today):
        if not stored or not isinstance(stored[0], Mapping):
            return stored, False
        parts, changes = zip(*map(in_todays_form, stored, today), strict=True)
        return list(parts), any(changes)
    if not isinstance(stored, Mapping) or not isinstance(today, Mapping):
        return stored, False
    if "mended" not in today or "mended" in stored:
        pairs = {key: in_todays_form(part, today.get(key)) for key, part in stored.items()}
        return {key: own for key, (own, _) in pairs.items()}, any(own for _, own in pairs.values())

    shape = {**stored, **{key: today[key] for key in today.keys() & {"groups"}}}
    if "labels" in stored:
        places = {name: place for place, name in enumerate(sorted(set(stored["labels"])))}
        shape |= {"label_names": list(places), "labels": [places[n] for n in stored["labels"]]}
    differs = any(shape.get(key) != today.get(key) for key in ("vertices", "faces"))
    return (today, True) if differs and today.get("reshaped") else (shape, False)
