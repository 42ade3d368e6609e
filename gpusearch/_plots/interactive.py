"""A cell to turn in the hand, with plotly."""

import html
from collections.abc import Hashable, Iterator, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from matplotlib.colors import to_hex

from .._geometry.boundary import Boundary
from .._geometry.display import apart_by_tag, refined, thinned
from .._model.checks import refusal
from .._model.cytoskeleton.networks import laid
from .._model.layout import Layout
from .._model.open_space.problem import OpenSpace
from .._model.problems import Problem, has_random_target, layout_of, networks_of
from .._model.shapes.base import Shape
from .._model.shapes.round import Disk, Sphere
from .._model.targets import Ball, Target
from .._results.result import Result
from .._results.track_table import checked_tracks
from .._wording import printable, shortened
from .cells import COMPARTMENT, OBSTACLE, START, TARGET, points_on
from .filaments import COLOURS, every_few
from .space import MOST_POINTS, PHASES
from .surfaces import facets_of, surfaces_of

if TYPE_CHECKING:
    import plotly.graph_objects
    import xarray

Trace = dict[str, Any]
MOST_FACES, MOST_LINE_POINTS, MOST_TRACKS = 150_000, 100_000, 200  # That a browser turns with ease.
FEWEST_FACES = {2: 1600, 3: 20_000}  # The pointer finds vertices alone.
Named = tuple[str, Boundary, Sequence[str]]  # A surface's name, its facets and their labels.


def import_plotly() -> ModuleType:
    try:
        from plotly import graph_objects
    except ImportError:
        raise ImportError("Interactive figures need plotly: pip install plotly") from None
    return graph_objects


def _as_text(name: object) -> str:
    """plotly would take tags in it for markup."""
    return html.escape(printable(str(name)), quote=False)


def _share(name: str, shown: int, whole: int, noun: str) -> str:
    return f"{name} ({shown:,} of {whole:,} {noun} shown)" if shown < whole else name


def _trace(name: str, points: np.ndarray, text: object, **style: Any) -> Trace:
    axes = "xyz"[: points.shape[1]]
    where = ", ".join(f"%{{{axis}:.6~g}}" for axis in axes)
    return {
        "type": "scatter3d" if len(axes) == 3 else "scatter",
        **dict(zip(axes, points.T, strict=True)),
        "name": name,
        "text": [text] * len(points) if isinstance(text, str) else text,
        "hovertemplate": f"%{{text}}<br>({where})<extra></extra>",
        "showlegend": True,
        **style,
    }


def _dots(name: str, points: np.ndarray, text: object, colour: object, size: float) -> Trace:
    size *= 1 if points.shape[1] == 3 else 2
    return _trace(name, points, text, mode="markers", marker={"color": colour, "size": size})


def _lines(name: str, points: np.ndarray, ends: np.ndarray, text: Any, colour: str) -> Trace:
    """One is broken before each of ``ends``."""
    text = text if isinstance(text, str) else np.insert(np.array(text, object), ends, "")
    line = {"color": to_hex(colour), "width": 2.5 if points.shape[1] == 3 else 1.5}
    return _trace(name, np.insert(points, ends, np.nan, axis=0), text, mode="lines", line=line)


def _surfaces(name: str, parts: list[Named], colour: str, opacity: float) -> Trace:
    """All in one trace, since a browser slows with their number."""
    texts, points, faces, first = list[str](), [], [], 0
    whole, shown = sum(len(mesh.faces) for _, mesh, _ in parts), 0
    for own, mesh, labels in parts:
        if (dimension := mesh.points.shape[1]) == 3:
            mesh = thinned(mesh, max(MOST_FACES * len(mesh.faces) // max(whole, 1), 20))
        shown += len(mesh.faces)
        mesh, tags = apart_by_tag(refined(mesh, FEWEST_FACES[dimension] // len(parts)))
        names = [f"{own}, label {_as_text(label)}" if label else own for label in labels]
        texts += [names[tag] for tag in tags.tolist()]
        points.append(mesh.points)
        faces.append(mesh.faces + first)
        first += len(mesh.points)
    name, vertices, corners = (
        _share(name, shown, whole, "faces"),
        np.vstack(points),
        np.vstack(faces),
    )
    if dimension == 2:
        order, ends = corners.ravel(), np.arange(2, corners.size, 2)
        return _lines(name, vertices[order], ends, np.array(texts, object)[order], colour)
    numbers = dict(zip("ijk", corners.T.astype(np.int32), strict=True))
    style = {"color": to_hex(colour), "opacity": opacity, "lighting": {"ambient": 0.55}}
    return _trace(name, vertices, texts, type="mesh3d", **numbers, **style)


def _regions(name: str, layout: Layout, named: dict[str, Target], colour: str) -> Iterator[Trace]:
    balls, spots, texts = list[Named](), [], list[str]()
    for own, region in named.items():
        if isinstance(region, Ball):
            shape = (Sphere if layout.dimension == 3 else Disk)(region.distance, region.center)
            balls.append((own, *facets_of(shape, 320 if len(named) < 100 else 20)))
        else:
            spots.append(points_on(layout, region, max(8000 // len(named), 100)))
            texts += [own] * len(spots[-1])
    if balls:
        yield _surfaces(f"{name}, in the volume" if spots else name, balls, colour, 0.6)
    if spots:
        yield _dots(name, np.vstack(spots), texts, to_hex(colour), 2)


def _filaments(problem: Problem) -> Iterator[Trace]:
    for index, network in enumerate(networks_of(problem)):
        whole, own = laid(network, layout_of(problem)).lines, f"filaments[{index}]"
        lines = every_few(whole, max(len(whole.sizes) * MOST_LINE_POINTS // len(whole.points), 1))
        name = _share(own, len(lines.sizes), len(whole.sizes), "filaments")
        yield _lines(name, lines.points, lines.firsts[1:], own, COLOURS[index])
        tips, colour = lines.points[lines.lasts], to_hex(COLOURS[index])
        yield _dots("their plus ends", tips, f"a plus end of {own}", colour, 2)


def _walls(layouts: Mapping[str, Layout]) -> Iterator[Trace]:
    """Each layout's name goes before those of its parts."""
    cells, obstacles, compartments = list[Named](), list[Named](), list[Named]()
    for prefix, layout in layouts.items():
        cell, *others = surfaces_of(layout)
        cells.append((f"{prefix}cell", *facets_of(cell)))
        count = 80 if len(layout.listed) > 20 else None
        obstacles += [
            (f"{prefix}obstacles[{k}]", *facets_of(o, count))
            for k, o in zip(layout.solid_places, others, strict=True)
        ]
        compartments += [
            (f"{prefix}obstacles[{k}]", *facets_of(o, count)) for k, o in layout.compartments
        ]
    is_flat = layout.dimension == 2
    if not layout.is_open:
        yield _surfaces("cell", cells, "black" if is_flat else "lightsteelblue", 0.3)
    if compartments:
        yield _surfaces("compartments", compartments, COMPARTMENT, 0.3)
    if obstacles:
        yield _surfaces("obstacles", obstacles, OBSTACLE, 0.7)


def _set_up(problem: Problem) -> Iterator[Trace]:
    layout = layout_of(problem)
    yield from _walls({"": layout})
    name = "targets (placed at random)" if has_random_target(problem) else "targets"
    named = {f"targets[{index}]": target for index, target in enumerate(layout.targets)}
    yield from _regions(name, layout, named, TARGET)
    if isinstance(layout.start, tuple):
        yield _dots("start", np.array([layout.start]), "start", to_hex(START), 6)
    elif not isinstance(layout.start, str):
        yield from _regions("start", layout, {"start": layout.start}, START)
    yield from _filaments(problem)


def _paths(tracks: "xarray.Dataset") -> Iterator[Trace]:
    whole = checked_tracks(tracks)
    count = min(max(MOST_LINE_POINTS // whole.sizes["time"], 1), MOST_TRACKS)
    some = whole.isel(walker=slice(count), time=slice(MOST_LINE_POINTS))
    walker, frame = np.nonzero(some["state"].values >= 0)
    points, states = (some[name].values[walker, frame] for name in ("position", "state"))
    labels = zip(some["walker"].values[walker], some["time"].values[frame], strict=True)
    texts = np.array([f"walker {own} at time {time:.6g}" for own, time in labels], object)
    name = _share("tracks", some.sizes["walker"], whole.sizes["walker"], "walkers")
    name = _share(name, some.sizes["time"], whole.sizes["time"], "times")
    yield _lines(name, points, 1 + np.flatnonzero(np.diff(walker)), texts, PHASES[0, 0][1])
    for state in np.unique(states[states > 0] if some.sizes["time"] > 1 else states).tolist():
        (phase, colour), own = PHASES[0, state], states == state
        yield _dots(phase, points[own], texts[own], to_hex(colour), 2)


def _hits(result: Result) -> Trace:
    if not isinstance(result, Result) or result.end_points is None or result.hit_targets is None:
        raise refusal("hits", result, "give a result of simulate with keep_hits=True.")
    found = np.flatnonzero(result.hit_targets >= 0)
    shown = found[:MOST_POINTS]
    texts = [f"a hit on targets[{own}]" for own in result.hit_targets[shown].tolist()]
    name = _share("hits", len(shown), len(found), "walkers")
    return _dots(name, result.end_points[shown], texts, "black", 1.5)


def _layout(key: str, subject: object) -> Layout:
    if isinstance(subject, Shape):
        return Layout(subject, (), (), "uniform")
    if not isinstance(subject, Problem | OpenSpace):
        raise refusal(key, subject, "give a problem, a shape, or a mapping of either.")
    return layout_of(cast(Problem, subject))


def _axes(traces: list[Trace]) -> dict[str, Any]:
    """To scale, and wholly in view however long the cell is."""
    if "z" not in traces[0]:
        return {"xaxis": {"title": "x"}, "yaxis": {"title": "y", "scaleanchor": "x"}}
    along = [np.concatenate([trace[axis] for trace in traces]) for axis in "xyz"]
    ends = np.array([(np.nanmin(own), np.nanmax(own)) for own in along])
    ends += 0.02 * np.ptp(ends, axis=1).max() * np.array([-1, 1])
    sides = np.ptp(ends, axis=1)
    scene = {f"{axis}axis": {"range": own} for axis, own in zip("xyz", ends.tolist(), strict=True)}
    ratios = dict(zip("xyz", 1.7 * sides / np.linalg.norm(sides), strict=True))
    return {"scene": scene | {"aspectmode": "manual", "aspectratio": ratios}}


def interactive(
    problem: Problem | OpenSpace | Shape | Mapping[Hashable, Problem | Shape],
    *,
    tracks: "xarray.Dataset | None" = None,
    hits: Result | None = None,
) -> "plotly.graph_objects.Figure":
    """The cell with its obstacles, targets, start and filaments, as a plotly figure to turn.

    The pointer shows coordinates and labels, and a click in the legend hides a part. Where only
    some faces, filaments or tracks are drawn, the legend says so. A notebook shows the figure, and
    its ``write_html(path)`` makes one file that needs no network.

    Parameters
    ----------
    problem
        Or a shape. Of a mapping of either, the cells and obstacles are drawn.
    tracks
        From `gpusearch.tracks`.
    hits
        From `simulate` with ``keep_hits=True``, for where its walkers ended.
    """
    figures = import_plotly()
    if isinstance(problem, Mapping) and problem:
        named = {f"{_as_text(shortened(k))}: ": _layout("problem", o) for k, o in problem.items()}
        traces = list(_walls(named))
    else:
        layout = _layout("problem", problem)
        is_bare = isinstance(problem, Shape)
        traces = list(_walls({"": layout}) if is_bare else _set_up(cast(Problem, problem)))
    traces += [] if tracks is None else _paths(tracks)
    traces += [] if hits is None else [_hits(hits)]
    if len({"z" in trace for trace in traces}) > 1:
        raise ValueError("The problem, its tracks and its hits must have the same dimension.")
    frame = _axes(traces)
    frame |= {
        "template": "plotly_white",
        "hovermode": "closest",
        "margin": dict.fromkeys("lrtb", 30),
    }
    return figures.Figure(traces, frame | {"legend": {"itemsizing": "constant"}})
