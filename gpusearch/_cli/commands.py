"""The commands that take a scenario file: run, sweep and optimize."""

import contextlib
import inspect
import json
import math
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._ensemble.capture_rate import capture_rate
from .._ensemble.simulate import simulate
from .._files.loading import load
from .._files.scenario_file import RUN_KEYS, read_scenario
from .._model import checks
from .._model.checks import refusal
from .._model.description import build
from .._model.expressions import leaf
from .._model.open_space.problem import OpenSpace
from .._model.open_space.scenario import OpenScenario
from .._model.problems import Problem, mending_notes
from .._model.searchers import only_diffuses
from .._results.capture import Capture
from .._results.files import require_writable
from .._results.merging import merge_named
from .._results.result import Result
from .._results.saving import save
from .._solver.solution import is_spectral, solve
from .._studies.directions import optimize_directions
from .._studies.optimize import optimize
from .._studies.sweep import sweep
from .._tracing.notices import notify
from .._wording import MOST_LISTED
from . import figures
from .output import attempt_all, emit
from .sweep_report import sweep_report

_FUNCTIONS: dict[str, Any] = {"run": simulate, "sweep": sweep, "optimize": optimize}
_TABLES = ("sweep", "tracks", "residence")


@contextlib.contextmanager
def run_options(arguments: Namespace, from_file: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The file's options under those of the command line, with a Dask client while in use."""
    given = {key: getattr(arguments, key, None) for key in RUN_KEYS}
    given = {key: build(key, value, leaf) for key, value in given.items() if value is not None}
    if given.keys() & {"walkers", "rel_error"}:
        from_file = {k: v for k, v in from_file.items() if k not in ("walkers", "rel_error")}
    options = from_file | given | {"progress": arguments.progress}
    if getattr(arguments, "scheduler", None) is None:
        yield options
        return
    with _connect(arguments.scheduler) as client:
        yield options | {"client": client}


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise refusal("--scheduler", scheduler, 'this needs Dask: pip install ".[dask]".') from None
    file = checks.path("--scheduler", scheduler)
    place = {"scheduler_file": str(file)} if file.is_file() else {"address": scheduler}
    try:
        return Client(**place, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"--scheduler = '{scheduler}': no connection ({error}). Start the scheduler, and give "
            "its address, such as tcp://host:8786, or its scheduler file."
        ) from None


def tell_of_mending(problem: Problem) -> None:
    notes = mending_notes(problem)
    more = [f"{len(notes) - MOST_LISTED} more"] * (len(notes) > MOST_LISTED)
    for note in notes[:MOST_LISTED] + more:
        notify(f"mended {note}")


def from_file(arguments: Namespace) -> int:
    command, scenario = arguments.command, read_scenario(arguments.file, arguments.set)
    positional: list[Any] = [scenario.problem, scenario.searcher]
    if has_many := isinstance(scenario.problem, Mapping):
        if command not in ("run", "sweep"):
            raise ValueError(f'{command} takes one cell. Set object to one, in place of "all".')
        positional.append(scenario.sweep if command == "sweep" else None)
        command = arguments.command = "sweep"  # Either gives a table.
    elif command == "optimize-directions":
        positional.append(scenario.optimize)
    elif command != "run":
        if not (over := getattr(scenario, command)):
            example = "[1, 3, 9]" if command == "sweep" else "[0, 100]"
            raise ValueError(
                f"'{arguments.file}' has no [{command}] table: add one, with lines such as "
                f"attach_rate = {example}."
            )
        positional.append(over)
    check_outputs(
        arguments, [arguments.file, arguments.checkpoint or scenario.run.get("checkpoint")]
    )

    if not has_many:  # A table has them in a column.
        tell_of_mending(positional[0])
    with run_options(arguments, scenario.run) as options:
        function = _FUNCTIONS.get(command, optimize_directions)
        if is_spectral(options.get("method")) and command == "run":
            if "max_time" in options:
                raise refusal(
                    "max_time", options["max_time"], "the solver censors nothing. Remove it."
                )
            deliver(solve(*positional, rel_error=options.get("rel_error", 1e-5)), arguments)
            return 0
        if is_spectral(options.get("method")) and function is optimize_directions:
            del options["method"]  # What remains is for the walkers that confirm its answer.
        known = inspect.signature(_FUNCTIONS.get(command, simulate)).parameters
        if command == "run" and isinstance(space := positional[0], OpenSpace):
            OpenScenario(*positional)  # It refuses a searcher that does more than diffuse.
            function, known = capture_rate, inspect.signature(capture_rate).parameters
            positional = [space.targets, space.obstacles, scenario.searcher.diffusivity]
        for key in options.keys() - known.keys():
            if not key.startswith("keep_"):  # Those do not change what is computed.
                raise refusal(
                    f"run.{key}", options[key], f"{command} does not take this. Remove it."
                )
            del options[key]
        several = len(getattr(scenario.problem, "targets", ())) > 1
        if function is simulate and arguments.plot and (several or figures.is_page(arguments.plot)):
            few = isinstance(options.get("walkers"), int | float) and options["walkers"] <= 10**6
            options.setdefault("keep_hits", few and "checkpoint" not in options)
        outcome = function(*positional, **options)

    deliver(outcome, arguments)
    return 2 if has_many and (outcome["reason"] != "").all() else 0


def merge_files(arguments: Namespace) -> int:
    check_outputs(arguments, arguments.files)
    names = [f"'{path}'" for path in arguments.files]
    deliver(merge_named([load(path) for path in arguments.files], names), arguments)
    return 0


def deliver(outcome: Any, arguments: Namespace) -> None:
    """Write the files that were asked for, and then print."""
    files: list[Callable[[], None]] = []
    if arguments.out:
        files.append(lambda: save(outcome, arguments.out))
    if figures.is_page(arguments.plot):
        hits = outcome if getattr(outcome, "end_points", None) is not None else None
        files.append(lambda: figures.save_page(arguments.plot, outcome.problem, hits=hits))
    elif arguments.plot:
        files.append(lambda: figures.save(figures.overview(outcome), arguments.plot))
    attempt_all([*files, lambda: emit(_report(outcome, arguments))])


def check_outputs(arguments: Namespace, inputs: list[Any]) -> None:
    if arguments.out is not None:
        path = require_writable("--out", arguments.out, others=inputs)
        if path.suffix.lower() == ".csv" and arguments.command not in _TABLES:
            remedy = "only sweeps, tracks and maps are written as CSV. Use a name in .nc."
            raise refusal("--out", arguments.out, remedy)
    if arguments.plot is not None:
        require_writable("--plot", arguments.plot, others=[*inputs, arguments.out])
        figures.require_format(arguments.plot, arguments.command in ("run", "merge", "tracks"))


def _report(outcome: Any, arguments: Namespace) -> str:
    if arguments.command == "sweep":
        return sweep_report(outcome, arguments.json)
    if isinstance(outcome, Capture):
        return json.dumps(outcome.to_dict()) if arguments.json else repr(outcome)
    result: Result = getattr(outcome, "result", outcome)
    gain = result.gain if getattr(arguments, "gain", False) else result._known_gain()
    if arguments.json:
        return json.dumps(outcome.to_dict())
    shown = gain is not None and math.isfinite(gain) and not only_diffuses(result.searcher)
    return repr(outcome) + (
        f"\n{'gain':<10}{gain:.4g} of the time by pure diffusion" if shown else ""
    )
