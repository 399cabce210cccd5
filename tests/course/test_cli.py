import sys

import nbformat
import pytest

import hyperwidgets as hw
from hyperwidgets.course import cli
from hyperwidgets.course.copies import QUICK_START, tutorials


def test_a_second_copy_keeps_edits_and_restores_what_is_missing(tmp_path, capsys):
    assert cli.main([str(tmp_path), "--copy-only"]) == 0
    assert len(list(tmp_path.iterdir())) == len(tutorials()) == 13
    (tmp_path / QUICK_START).write_text("mine")
    (tmp_path / tutorials()[1].name).unlink()
    assert cli.main(["tutorials", str(tmp_path), "--copy-only"]) == 0
    assert (tmp_path / QUICK_START).read_text() == "mine"
    assert (tmp_path / tutorials()[1].name).read_bytes() == tutorials()[1].read_bytes()
    assert f"Kept your own {QUICK_START}." in capsys.readouterr().out


def test_the_student_copy_has_the_exercises_and_no_solution(tmp_path):
    cli.main([str(tmp_path), "--student", "--copy-only"])
    for source in tutorials():
        whole, copy = (nbformat.read(path, 4) for path in (source, tmp_path / source.name))
        nbformat.validate(copy)
        assert "Solution" not in nbformat.writes(copy)
        assert len(whole.cells) - len(copy.cells) == nbformat.writes(copy).count('"exercise"') >= 3


@pytest.mark.parametrize(
    ("words", "module", "extra"), [([], "jupyterlab", "lab"), (["app"], "voila", "app")]
)
def test_a_missing_extra_is_named(words, module, extra, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    assert cli.main(words) == 1
    assert f"hyperwidgets[{extra}]" in capsys.readouterr().err


def test_bad_arguments_get_a_sentence(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert cli.main([str(tmp_path / "file"), "--copy-only"]) == 1
    assert cli.main(["app", "unobtainium"]) == 1
    assert "no system named 'unobtainium'" in capsys.readouterr().err


def test_version(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"hyperwidgets {hw.__version__}\n"
