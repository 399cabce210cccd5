import re
import shutil
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import nbformat
import pytest

import hyperwidgets as hw
from hyperwidgets.course import cli, copies
from hyperwidgets.course.copies import QUICK_START, tutorials
from tests.browser.front_ends import free_port, server
from tests.course.lesson import tagged


def test_a_second_copy_keeps_edits_and_restores_what_is_missing(tmp_path, capsys):
    assert cli.main([str(tmp_path), "--copy-only"]) == 0
    assert len(list(tmp_path.iterdir())) == len(tutorials())
    (tmp_path / QUICK_START).write_text("mine")
    (tmp_path / tutorials()[2].name).unlink()
    assert cli.main(["tutorials", str(tmp_path), "--copy-only"]) == 0
    assert (tmp_path / QUICK_START).read_text() == "mine"
    assert (tmp_path / tutorials()[2].name).read_bytes() == tutorials()[2].read_bytes()
    assert f"Kept your own {QUICK_START}." in capsys.readouterr().out


def test_the_student_copy_has_the_exercises_and_no_solution(tmp_path):
    cli.main([str(tmp_path), "--student", "--copy-only"])
    for source in tutorials():
        whole, copy = (nbformat.read(path, 4) for path in (source, tmp_path / source.name))
        nbformat.validate(copy)
        assert "solution(" not in nbformat.writes(copy)
        assert copy.cells == [cell for cell in whole.cells if not tagged(cell, "solution")]


def test_no_other_notebook_beside_the_lessons_is_handed_out(tmp_path, monkeypatch):
    package = tmp_path / "package"
    shutil.copytree(tutorials()[0].parent, package / "notebooks")
    (package / "notebooks" / "exam-answers.ipynb").write_text("{}")
    monkeypatch.setattr(copies, "__file__", str(package / "copies.py"))
    cli.main([str(tmp_path / "class"), "--student", "--copy-only"])
    assert {path.name for path in (tmp_path / "class").iterdir()} == set(copies.NOTEBOOKS)


@pytest.mark.parametrize("word", ["help", "--help"])
def test_help_names_every_option_and_makes_no_folder(word, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        cli.main([word])
    assert "--student" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_options_reach_the_server_and_replace_ours(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(cli, "_serve", lambda *command: commands.append(command) or 0)
    cli.main([str(tmp_path), "--ip=localhost", "--collaborative", "--port", "9000"])
    cli.main(["app", "H-"])
    (_, lab, _), (_, app, variables) = commands
    assert {"--ip=localhost", "--collaborative", "--port=9000"} <= set(lab)
    assert not any("ServerApp.ip" in word for word in lab)
    assert "--Voila.auto_token=True" in app
    assert variables == {"HYPERWIDGETS_SYSTEM": "H-"}


def test_a_mistyped_student_option_hands_nothing_out(tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.main([str(tmp_path / "class"), "--students"])
    assert "--student'" in capsys.readouterr().err
    assert not (tmp_path / "class").exists()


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


def test_the_app_asks_for_the_token_that_it_prints(tmp_path):
    port = free_port()
    command = [Path(sys.executable).with_name("hyperwidgets"), "app", "--no-browser"]

    def status(query):
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", f"/api/kernels/0-0-0-0-0{query}")
            return connection.getresponse().status

    with server([*command, f"--port={port}"], port, tmp_path):
        assert status("") == 403
        token = re.search(r"\?token=\w+", (tmp_path / "server.log").read_text())[0]
        assert status(token) == 404  # let in, to find that there is no such kernel
