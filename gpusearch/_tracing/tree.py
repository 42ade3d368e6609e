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
