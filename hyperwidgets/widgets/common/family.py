"""Finding all the widgets that make up one, since ipywidgets frees none of them by itself."""

from collections.abc import Iterator
from typing import Any

import ipywidgets as w


def family(root: w.Widget) -> list[w.Widget]:
    """`root` and every widget that it holds: children, layouts, marks, scales, and attributes."""
    found: dict[int, w.Widget] = {}
    visited: set[int] = set()
    pending: list[Any] = [root]
    while pending:
        item = pending.pop()
        if id(item) in visited:
            continue
        visited.add(id(item))
        if isinstance(item, w.Widget):
            found[id(item)] = item
        pending.extend(_parts(item))
    return list(found.values())


def release(root: w.Widget) -> None:
    """Close a widget's whole family, and disconnect everything that observes any of it."""
    for member in family(root):
        member.unobserve_all()
        w.Widget.close(member)


def enclosing_box(root: w.Widget, part: w.Widget) -> w.Box | None:
    """The innermost row or column under `root` that holds `part`."""
    for child in getattr(root, "children", ()):
        if child is part:
            return root
        if box := enclosing_box(child, part):
            return box if {"hw-row", "hw-column"} & set(box._dom_classes) else root
    return None


def _parts(item: Any) -> Iterator[Any]:
    if isinstance(item, w.Widget):
        yield from item._trait_values.values()
    if isinstance(item, dict):
        yield from item.values()
    elif isinstance(item, list | tuple):
        yield from item
    elif type(item).__module__.startswith("hyperwidgets.widgets.") or hasattr(item, "_wiring"):
        yield from getattr(item, "__dict__", {}).values()
