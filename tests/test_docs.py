"""The docs say what the package does."""

import re
from pathlib import Path

import pytest
import xarray as xr

import hyperwidgets as hw
from tests.results import one_of_each_kind

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in text_of(p)], ids=lambda p: p.stem
)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall("```python\n(.*?)```", text_of(page), re.S)), {})
    assert capsys.readouterr().out.split() == (["False", "True"] if page.stem == "README" else [])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_listed_and_every_listed_call_exists():
    assert set(hw.__all__) <= set(re.findall(r"`(\w+)`", text_of("docs/reference.md")))
    paper_map = text_of("docs/paper.md").partition("## Misprints")[0]
    assert set(re.findall(r"`(\w+)`", paper_map)) <= set(hw.__all__)


def test_the_schema_page_lists_every_variable_with_its_dimensions():
    listed = {}
    for kind, cell in re.findall(
        r"^\| ([a-z ]+) \| `[\w.]+` \| (.*) \|$", text_of("docs/schema.md"), re.M
    ):
        for group in cell.split("; "):
            dims = tuple(re.findall(r"\w+", group.partition("(")[2]))
            listed.setdefault(kind, {}).update(dict.fromkeys(re.findall(r"`(\w+)`", group), dims))
    found = {}
    for kind, result in one_of_each_kind().items():
        assert {"title", "conventions"} <= set(result.attrs)
        variables = result.values() if isinstance(result, xr.Dataset) else [result]
        found[kind] = {variable.name: variable.dims for variable in variables}
    assert listed == found


def test_every_kind_of_result_survives_a_file(tmp_path):
    for result in one_of_each_kind().values():
        hw.save(result, tmp_path / "result.nc")
        xr.testing.assert_identical(hw.load(tmp_path / "result.nc"), result)
