"""Write docs/reference.md from the docstrings of the public names."""

import inspect
import re
from pathlib import Path

import gpusearch as gs

GROUPS = {
    "Running": "simulate solve sweep optimize optimize_directions merge compare",
    "Files": "save load read_scenario read_shapes",
    "Problems": "Search NarrowEscape Reaction ReactionEscape CoreBiased",
    "Shapes": "Sphere Ellipsoid Capsule Cylinder Box Mesh Disk Ellipse Rectangle Polygon",
    "Targets": "Patch Surface Cap even_caps Ball",
    "Searchers": "Searcher Isotropic Gaussian RadialPeripheral TabulatedRate TabulatedDirections",
    "Methods": "Star SphereCone",
    "Answers": "Result Stage Estimate Solution Optimum Comparison ScenarioFile",
    "Errors and warnings": (
        "InfiniteMeanError DeviceError AccuracyWarning CostWarning GeometryWarning"
    ),
}
MADE_BY_GPUSEARCH = ("Answers", "Errors and warnings")


def _call(name, thing):
    signature = inspect.signature(thing)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return name + str(inspect.Signature(bare))


def _text(thing):
    """The docstring as Markdown, with its sections as lists."""
    text = re.sub(r"`+", "`", inspect.getdoc(thing))
    text = re.sub(
        r"^(\S.*)\n((?:    .*\n?)+)",
        lambda m: f"- `{m[1]}`: {' '.join(m[2].split())}\n",
        text,
        flags=re.M,
    )
    return re.sub(
        r"^(\w+)\n-{3,}\n",
        lambda m: "" if m[1] == "Parameters" else f"{m[1]}:\n\n",
        text,
        flags=re.M,
    ).strip()


def _entry(name, thing, called=True):
    lines = [f"### {name}", *([f"`{_call(name, thing)}`"] if called else []), _text(thing)]
    for key in vars(thing) if inspect.isclass(thing) else ():
        member = getattr(thing, key)
        if not key.startswith("_") and inspect.isroutine(member) and member.__doc__:
            lines += [f"`.{_call(key, member) if callable(member) else key}`: {_text(member)}"]
    return "\n\n".join(lines)


def page():
    listed = {name for names in GROUPS.values() for name in names.split()}
    modules = ("theory", "plot", "samplers")
    if missing := set(gs.__all__) - listed - {*modules, "STREAM_VERSION", "__version__"}:
        raise SystemExit(f"Give these a group: {missing}")
    parts = [
        "# Reference",
        "Every public name of `gpusearch`. `scripts/write_reference.py` makes this page from their "
        "docstrings.",
    ]
    for title, names in GROUPS.items():
        called = title not in MADE_BY_GPUSEARCH
        parts += [
            f"## {title}",
            *(_entry(name, getattr(gs, name), called) for name in names.split()),
        ]
    for title in modules:
        module = getattr(gs, title)
        parts += [f"## gpusearch.{title}", _text(module)]
        parts += [_entry(name, getattr(module, name)) for name in module.__all__]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs/reference.md").write_text(page(), "utf-8")
