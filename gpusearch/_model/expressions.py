"""Numbers written as text, such as "1/300", "pi/12" or "15 deg". Nothing is ever executed."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from . import checks
from .checks import refusal

DECIMAL_COMMA = (
    "this looks like a decimal comma or a thousands separator. "
    "Write a decimal point, as in 0.5, and large numbers as 1e6 or 1_000_000."
)
RANGE_KEYS = ("from", "to", "count", "scale")
_WORD_KEYS = {"backend", "center", "checkpoint", "partner", "precision", "start", "target", "wall"}
_WORD_KEYS |= {"at_end", "minus_end", "toward"}
FLAG_KEYS = {"crop", "fill_holes", "reduce_variance", "repair", "smooth", "split"}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"asin": math.asin, "acos": math.acos, "atan": math.atan, "sqrt": math.sqrt}


def _compute(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as constant):
            return float(constant)
        case ast.Name("pi"):
            return math.pi
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_compute(operand))
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_compute(left), _compute(right))
        case ast.Call(ast.Name(name), [argument], []):
            return _FUNCTIONS[name.replace("arc", "a")](_compute(argument))
    raise ValueError


def _plain(text: str) -> float:
    for convert in (int, float):  # A seed must not pass through a float.
        try:
            return convert(text)
        except ValueError:
            continue
    if len(text) > 200:
        raise ValueError
    return _compute(ast.parse(re.sub(r"(?<=\d)\s*(?=pi\b)", "*", text), mode="eval").body)


def number(key: str, written: str) -> float:
    text = written.strip().lower().replace("π", "pi").replace("∞", "inf").replace("×", "*")
    if re.search(r"\d,\d", text):
        raise refusal(key, written, DECIMAL_COMMA)
    unit = re.search(r"(deg|degrees?|°|º|rad|radians?)$", text)
    if unit and key not in ("angle", "polar"):
        raise refusal(key, written, "this is no angle. Remove the unit.")
    try:
        value = _plain(text[: unit.start()].strip() if unit else text)
        return math.radians(value) if unit and not unit[0].startswith("rad") else value
    except (ValueError, SyntaxError, KeyError, ArithmeticError):
        raise refusal(
            key,
            written,
            'give a number without a unit, or text such as "1/300", "pi/12" or "15 deg".',
        ) from None


def leaf(path: str, value: Any, listed: bool = False) -> Any:
    """A plain value from a file, with the numbers in it parsed."""
    key = path.rpartition(".")[2]
    if key == "close_holes" and isinstance(value, dict):
        return {label: leaf(f"{path}.point", spots) for label, spots in value.items()}
    if key in ("label", "labels", "close_holes", "groups") or (
        key == "on" and not str(value).strip().isdigit()
    ):
        return value
    if isinstance(value, list):
        return [item if type(item) in (float, int) else leaf(path, item, True) for item in value]
    if not isinstance(value, str) or (key in _WORD_KEYS and not listed):
        return value
    return (
        {"true": True, "false": False}.get(value.strip().lower(), value)
        if key.startswith("keep_") or key in FLAG_KEYS
        else number(key, value)
    )


def sweep_values(name: str, given: Any) -> Any:
    """A list of values, or a range such as ``{ from = 1, to = 100, count = 5, scale = "log" }``."""
    if not isinstance(given, dict):
        return leaf(name, given)
    if not {"from", "to", "count"} <= given.keys() <= set(RANGE_KEYS):
        raise refusal(name, given, 'a range takes from, to, count and, if you like, scale = "log".')
    first, last = (checks.real(f"{name}.{end}", leaf(name, given[end])) for end in ("from", "to"))
    steps = checks.whole(f"{name}.count", leaf("count", given["count"]), 2, 100_000) - 1
    if checks.choice(f"{name}.scale", given.get("scale", "linear"), ("linear", "log")) == "linear":
        inner = [first + (last - first) * step / steps for step in range(1, steps)]
    else:
        ratio = checks.positive(f"{name}.to", last) / checks.positive(f"{name}.from", first)
        inner = [first * ratio ** (step / steps) for step in range(1, steps)]
    # Ten digits give round labels, and hide the last bit of a platform's power function.
    return [first, *(float(f"{value:.10g}") for value in inner), last]
