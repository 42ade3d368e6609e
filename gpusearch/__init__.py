"""First-passage times of intermittent searchers in a cell, on the CPU or a GPU."""

import importlib as _importlib
import typing as _typing

from . import samplers, theory
from ._backends.base import DeviceError
from ._ensemble.capture_rate import capture_rate
from ._ensemble.forecast import CostWarning
from ._ensemble.simulate import simulate
from ._files.loading import load
from ._files.scenario_file import ScenarioFile, read_scenario
from ._files.shape_files import read_shapes
from ._model.checks import GeometryWarning, InfiniteMeanError
from ._model.cytoskeleton.motors import Motor
from ._model.cytoskeleton.networks import Aster, Filaments, Meshwork
from ._model.laws import Gaussian, Isotropic, RadialPeripheral
from ._model.membranes.compartments import Compartment, Inside
from ._model.methods import SphereCone, Star
from ._model.open_space.problem import OpenSpace
from ._model.populations.nuclei import pair_nuclei
from ._model.populations.searches import search_each
from ._model.problems import CoreBiased, NarrowEscape, Reaction, ReactionEscape, Search
from ._model.searchers import Searcher
from ._model.shapes.cuboids import Box, Rectangle
from ._model.shapes.meshes import Mesh, Polygon
from ._model.shapes.rods import Capsule, Cylinder
from ._model.shapes.round import Disk, Ellipse, Ellipsoid, Sphere
from ._model.tabulated import TabulatedDirections, TabulatedRate
from ._model.targets import Ball, Cap, Patch, Surface, even_caps
from ._results.capture import Capture
from ._results.comparison import Comparison, compare
from ._results.doubt import AccuracyWarning
from ._results.merging import merge
from ._results.optimum import Optimum
from ._results.questions import Estimate
from ._results.result import Result, Stage
from ._results.saving import save
from ._results.track_table import track_table
from ._solver.solution import Solution, solve
from ._studies.directions import optimize_directions
from ._studies.optimize import optimize
from ._studies.sweep import sweep
from ._version import STREAM_VERSION, __version__
from ._watching.residence import residence
from ._watching.tracks import tracks

if _typing.TYPE_CHECKING:
    from . import plot as plot

__all__ = [
    "STREAM_VERSION",
    "AccuracyWarning",
    "Aster",
    "Ball",
    "Box",
    "Cap",
    "Capsule",
    "Capture",
    "Comparison",
    "Compartment",
    "CoreBiased",
    "CostWarning",
    "Cylinder",
    "DeviceError",
    "Disk",
    "Ellipse",
    "Ellipsoid",
    "Estimate",
    "Filaments",
    "Gaussian",
    "GeometryWarning",
    "InfiniteMeanError",
    "Inside",
    "Isotropic",
    "Mesh",
    "Meshwork",
    "Motor",
    "NarrowEscape",
    "OpenSpace",
    "Optimum",
    "Patch",
    "Polygon",
    "RadialPeripheral",
    "Reaction",
    "ReactionEscape",
    "Rectangle",
    "Result",
    "ScenarioFile",
    "Search",
    "Searcher",
    "Solution",
    "Sphere",
    "SphereCone",
    "Stage",
    "Star",
    "Surface",
    "TabulatedDirections",
    "TabulatedRate",
    "__version__",
    "capture_rate",
    "compare",
    "even_caps",
    "load",
    "merge",
    "optimize",
    "optimize_directions",
    "pair_nuclei",
    "read_scenario",
    "read_shapes",
    "residence",
    "samplers",
    "save",
    "search_each",
    "simulate",
    "solve",
    "sweep",
    "theory",
    "track_table",
    "tracks",
]


def __getattr__(name: str) -> _typing.Any:
    if name == "plot":  # It imports matplotlib, which takes a while.
        return _importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
