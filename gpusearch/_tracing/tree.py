"""Walk nested tuples, such as vectors and walker states, leaf by leaf."""

from collections.abc import Callable, Iterator
from typing import Any


def leaves(tree: Any) -> Iterator[Any]:
    if isinstance(tree, tuple):
        for branch in tree:
            yield from leaves(branch)
    else:
        yield tree


def map_leaves(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """Apply ``function`` to matching leaves, in order, and keep the shape of ``tree``."""
    if not isinstance(tree, tuple):
        return function(tree, *others)
    branches = [map_leaves(function, *group) for group in zip(tree, *others, strict=True)]
    return type(tree)(*branches) if hasattr(tree, "_fields") else tuple(branches)


def named_leaves(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf, with the name of the nearest field that holds it."""
    if isinstance(tree, tuple):
        for field, branch in zip(getattr(tree, "_fields", [name] * len(tree)), tree, strict=True):
            yield from named_leaves(branch, field)
    else:
        yield name, tree
