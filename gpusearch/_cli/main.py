"""Arguments, exit codes and messages."""

import argparse
import codecs
import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from .._backends.base import DeviceError
from .._version import __version__
from .._wording import printable
from . import commands, describe, doctor, reproduce, watching
from .output import Forgiving, emit


def _walker_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--seed", metavar="N", help="the same seed gives the same bits")
    parser.add_argument("--backend", metavar="NAME", help="auto, cuda, cpu or reference")
    parser.add_argument("--method", metavar="NAME", help="star, sphere-cone or spectral")
    parser.add_argument("--precision", metavar="NAME", help="double or single")
    parser.add_argument("--threads", metavar="N", help="how many cores to use (default: all)")
    parser.add_argument("--device", metavar="N", help="which GPU to use")
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: in terminals)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _run_options() -> argparse.ArgumentParser:
    parser = _walker_options()
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument("--walkers", metavar="N", help="how many walkers, such as 1e6")
    amount.add_argument("--rel-error", metavar="E", help="run until stderr / mfpt is this small")
    parser.add_argument(
        "--reduce-variance",
        action=argparse.BooleanOptionalAction,
        help="reach the same error with fewer walkers, where targets are small",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on this Dask cluster (an address or a scheduler file)",
    )
    return parser


def _add_watch_options(command: argparse.ArgumentParser, is_tracks: bool) -> None:
    command.add_argument("file", help="a scenario file, in TOML")
    _add_overrides(command)
    default = "100" if is_tracks else "1e4"
    command.add_argument("--walkers", metavar="N", help=f"how many walkers (default: {default})")
    if is_tracks:
        times = "a list such as 0,0.5,2, or FROM:TO:COUNT, to which you may add :log"
        command.add_argument("--times", metavar="TIMES", required=True, help=times)
        command.add_argument("--details", action="store_true", help="add time and state to a .csv")
    else:
        command.add_argument("--bins", metavar="N", help="voxels along the longest side")
        command.add_argument("--samples", metavar="N", help="looks at each walker")
    command.add_argument("--out", metavar="F", help="save as NetCDF, or as a table in .csv")
    page = ", or the tracks in their cell (.html)" * is_tracks
    command.add_argument("--plot", metavar="F", help=f"draw a figure (.png, .pdf or .svg){page}")


def _add_overrides(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override the file, as in searcher.attach_rate=4",
    )


def _add_mask_options(command: argparse.ArgumentParser) -> None:
    masks = command.add_argument_group("masks and GeoJSON")
    masks.add_argument("--axes", metavar="TZCYX", help="a letter for each axis of the image")
    for name in ("time", "channel", "series"):
        masks.add_argument(f"--{name}", metavar="N", help=f"which {name} to take, counted from 0")
    masks.add_argument("--background", metavar="VALUE", help="the value or colour that is no cell")
    for name, effect in (
        ("split", "take each piece of a label as a cell"),
        ("smooth", "smooth the voxels' steps away (default: yes)"),
        ("fill-holes", "count cavities as part of their cell"),
    ):
        masks.add_argument(f"--{name}", action=argparse.BooleanOptionalAction, help=effect)
    masks.add_argument("--part", metavar="NAME", help="nucleus, for those of QuPath's cells")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpusearch", description="First-passage times of intermittent searchers in a cell."
    )
    parser.add_argument("--version", action="version", version=f"gpusearch {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)

    def add(name: str, handler: Any, summary: str, *parents: Any) -> argparse.ArgumentParser:
        command = subparsers.add_parser(name, help=summary, description=summary, parents=parents)
        command.set_defaults(handler=handler)
        return command

    for name, summary in (
        ("run", "estimate the MFPT of one scenario, or in each cell of a file"),
        ("sweep", "estimate it on the grid in the file's [sweep] table"),
        ("optimize", "minimise it within the bounds in the file's [optimize] table"),
        ("optimize-directions", "find the best direction law, and whatever [optimize] bounds"),
    ):
        command = add(name, commands.from_file, summary, _run_options())
        command.add_argument("file", help="a scenario file, in TOML")
        _add_overrides(command)
        command.add_argument("--out", metavar="F", help="save as NetCDF (a sweep also as .csv)")
        page = ", or the cell with its hits (.html)" * (name == "run")
        command.add_argument(
            "--plot", metavar="F", help=f"draw a figure (.png, .pdf or .svg){page}"
        )
        command.add_argument("--checkpoint", metavar="F", help="save progress here, and resume")
        if name in ("run", "sweep"):
            command.add_argument("--max-time", metavar="T", help="censor walkers at this time")
        if name == "run":
            command.add_argument(
                "--gain",
                action="store_true",
                help="report T / T_diff even if T_diff has to be simulated",
            )

    for name, summary in (
        ("tracks", "give the searchers' positions at given times"),
        ("residence", "map where the time is spent, and how much is left from each place"),
    ):
        command = add(name, watching.from_file, summary, _walker_options())
        _add_watch_options(command, name == "tracks")

    command = add(
        "describe", describe.describe, "measure, check and draw a set-up or a file's shapes"
    )
    command.add_argument(
        "file", help="a scenario file (.toml), or a file of meshes, outlines or masks"
    )
    command.add_argument("--scale", metavar="S", help="multiply coordinates by S, or by X,Y,Z")
    command.add_argument("--object", metavar="NAME", help="which of a file's objects to take")
    command.add_argument(
        "--close-holes",
        metavar="LABEL",
        nargs="?",
        const=True,
        action="append",
        help="close them with faces of this label; LABEL=X,Y,Z gives it to the nearest alone",
    )
    command.add_argument(
        "--repair", action="store_true", default=None, help="mend whatever it takes"
    )
    command.add_argument(
        "--columns", metavar="X,Y", help="a table's columns of x and y, and of the id"
    )
    _add_mask_options(command)
    _add_overrides(command)
    command.add_argument("--plot", metavar="F", help="draw it (.png, .pdf, .svg or .html)")
    command.add_argument("--json", action="store_true", help="print one JSON object")

    command = add("merge", commands.merge_files, "pool runs of one scenario with different seeds")
    command.add_argument("files", nargs="+", metavar="FILE", help="results saved by run --out")
    command.add_argument("--out", metavar="F", help="save the pooled result")
    command.add_argument("--plot", metavar="F", help="draw a figure (.png, .pdf or .svg)")
    command.add_argument("--json", action="store_true", help="print one JSON object")

    command = add(
        "reproduce", reproduce.reproduce, "redo the paper's tables and figures", _run_options()
    )
    command.add_argument("name", nargs="?", default="all", help="one study, tables, figures or all")
    command.add_argument("--list", action="store_true", help="list the studies")
    command.add_argument("--out", metavar="FOLDER", default="figures", help="where figures go")
    command = add(
        "doctor", doctor.doctor, "report which back ends work here, and whether they agree"
    )
    command.add_argument("--device", metavar="N", type=int, help="check this GPU only")
    return parser


def _say(message: object) -> None:
    lines = map(printable, str(message).split("\n"))
    print("gpusearch: " + "\n".join(lines), file=sys.stderr)


def _spell_out(error: Any) -> tuple[str, int]:
    """Stand in for characters that a legacy code page lacks."""
    text = error.object[error.start : error.end].replace("±", "+/-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("gpusearch", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="gpusearch")
    with contextlib.redirect_stderr(Forgiving(sys.stderr)):  # type: ignore[type-var]
        return _run(arguments)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        try:
            options = _parser().parse_args(arguments)
        except SystemExit:
            emit(end="")  # Flush the text of --help.
            raise
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return options.handler(options)
    except ValueError as error:
        _say(f"error: {error}")
        return 2
    except (DeviceError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        if isinstance(error, DeviceError) and (partial := error.partial):
            _say(f"the walkers that had finished give\n{partial}")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        if any(thread.name == "gpusearch" for thread in threading.enumerate()):
            sys.stdout.flush()
            os._exit(128 + signal.SIGINT)  # Shutting Python down under a busy compiler can crash.
        return 128 + signal.SIGINT
