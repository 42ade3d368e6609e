"""First-passage times of intermittent searchers in a sphere, on the CPU or a GPU."""

import importlib as _importlib
import typing as _typing

from ._backends.base import DeviceError
from ._ensemble.comparison import Comparison, compare
from ._ensemble.forecast import CostWarning
from ._ensemble.result import Result, Stage
from ._ensemble.simulate import simulate
from ._model.checks import InfiniteMeanError
from ._model.methods import SphereCone, Star
from ._model.problems import (
    Ball,
    Cap,
    CoreBiased,
    NarrowEscape,
    Reaction,
    ReactionEscape,
    Search,
    even_caps,
)
from ._model.searchers import Gaussian, Isotropic, RadialPeripheral, Searcher
from ._model.tabulated import TabulatedDirections, TabulatedRate
from ._version import STREAM_VERSION, __version__
