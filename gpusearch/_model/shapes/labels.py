"""The labels of a mesh's faces. Each text is kept once, however many faces have it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import refusal

Groups = Mapping[str, tuple[str, ...]]


class Labels(NamedTuple):
    names: tuple[str, ...]
    numbers: np.ndarray  # Of each face's name.

    def in_order(self) -> "Labels":
        """With the names that are in use, sorted and each once."""
        used = np.flatnonzero(np.bincount(self.numbers))
        names = tuple(sorted({self.names[number] for number in used})) or ("",)
        places = {name: place for place, name in enumerate(names)}
        return Labels(
            names, np.array([places.get(n, 0) for n in self.names], np.int32)[self.numbers]
        )


def checked_labels(given: Any, count: int, noun: str) -> Labels:
    if isinstance(given, Labels):
        return given
    if given is None:
        return Labels(("",), np.zeros(count, np.int32))
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != count:
        raise refusal("labels", given, f"give one for each {noun}, {count:,} in all.")
    places: dict[str, int] = {}
    texts = (
        label if type(label) is str else "" if label is None else checks.label("labels", label)
        for label in (given.tolist() if isinstance(given, np.ndarray) else given)
    )
    numbers = np.fromiter((places.setdefault(text, len(places)) for text in texts), np.int32)
    return Labels(tuple(places), numbers)


def checked_groups(given: Any, names: tuple[str, ...]) -> Groups | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise refusal("groups", given, 'give labels by a name, such as {"ends": ["top", "foot"]}.')
    groups, known = {}, set(names)
    for name, members in given.items():
        listed = [members] if isinstance(members, str) or not np.iterable(members) else members
        groups[checks.label("groups", name)] = own = tuple(
            checks.label("groups", m) for m in listed
        )
        for label in set(own) - known:
            raise refusal(
                "groups", label, f"no face has this label. {checks.suggestion(label, names)}"
            )
    return groups


class LabelsField:
    """The field ``labels``: what was given until that is checked, and then a text for each face."""

    def __set__(self, shape: object, given: object) -> None:
        vars(shape)["_given_labels"] = given

    def __get__(self, shape: Any, _: type) -> Any:
        if shape is None or "_given_labels" in vars(shape):
            return shape and vars(shape)["_given_labels"]
        if "_each_label" not in vars(shape) and shape._names != ("",):
            vars(shape)["_each_label"] = np.array(shape._names)[shape._label_numbers]
            shape._each_label.flags.writeable = False
        return vars(shape).get("_each_label")
