"""The Explorer's state as JSON, which holds numbers and text only; docs/schema.md describes it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.bases.layouts import AngleTree
from ...model.schema import system_of, system_to_json
from ...model.terms import Term
from ...runtime.checks import Refusal, TypeRefusal, finite_number, one_of
from ..common.views.particles import editable
from .pages import PAGES, SHARED

_FORMAT = 2  # a reader of 1 would take any system to be in three dimensions
_KEY = "hyperwidgets_explorer"


State = dict[str, Any]
"""The Explorer's settings and, under "pages", the other settings of each page."""


def state_text(state: State) -> str:
    system = json.loads(system_to_json(state["system"]))
    if _has_function(system):
        raise Refusal(
            "This system has a Python function for a force, and the file holds no code. Give the "
            "force as a formula, a ready form or a table."
        )
    record = {_KEY: _FORMAT, **state, "system": system}
    return json.dumps(record, default=_plain, allow_nan=False) + "\n"


def read_state(content: bytes, name: str) -> State:
    """Read a file's state, and check every value. `name` is for messages."""
    try:
        record = json.loads(content)
        version = record[_KEY]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise Refusal(f"{name} is not a file that the Explorer saved. Choose another.") from None
    if version not in range(1, _FORMAT + 1):
        raise Refusal(f"{name} has a format that is too new to read. Upgrade hyperwidgets.")
    try:
        return _checked(record)
    except Exception as error:  # a file that was edited can be wrong in any way
        reason = error if isinstance(error, Refusal) else "A part is missing or of the wrong kind."
        raise Refusal(f"{name} is damaged. {reason}") from error


def _checked(record: dict[str, Any]) -> State:
    if _has_function(record["system"]):
        raise Refusal("It names a force that it does not hold.")
    system = editable(system_of(xr.Dataset(attrs={"system_json": json.dumps(record["system"])})))
    tree, energy = JacobiTree(record["tree"], system.space), record["energy"]
    if len(tree.particles) != len(system.particles):
        raise Refusal("Its tree does not fit its particles.")
    energy = None if energy is None else finite_number(energy, "energy")
    shared = system, tree, str(Term.parse(record["term"], system)), energy
    pages = {name: _page_settings(name, given) for name, given in record["pages"].items()}
    page = one_of(record["page"], "page", PAGES)
    return dict(zip(SHARED, shared, strict=True), page=page, pages=pages)


def _page_settings(page: str, given: dict[str, Any]) -> dict[str, Any]:
    view_class = PAGES[one_of(page, "page", PAGES)].view_class
    traits = {}
    for name, value in given.items():
        trait = getattr(view_class, one_of(name, "setting", view_class.setting_names()))
        if isinstance(value, dict) and "angle_tree" in value:
            value = AngleTree(value["angle_tree"])
        traits[name] = trait.validate(None, value)
    return traits


def _has_function(record: Any) -> bool:
    if isinstance(record, dict):
        is_code = record.get("form") in ("function", "ByWave", "ByJ")
        return is_code or _has_function(list(record.values()))
    return isinstance(record, list) and any(map(_has_function, record))


def _plain(value: Any) -> Any:
    if isinstance(value, AngleTree):
        return {"angle_tree": str(value)}
    if isinstance(value, JacobiTree):
        return str(value)
    if isinstance(value, Mapping):
        return dict(value)
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    raise TypeRefusal(f"A {type(value).__name__} cannot be saved.")
