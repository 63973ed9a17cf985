"""run.py, with the programs that it starts replaced by a record of the calls."""

import ast
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock
from urllib.request import ProxyHandler, build_opener

import pytest

import run
from tools.browser import served


class FakePython:
    def __init__(self):
        self.calls, self.failing = [], None

    def __call__(self, *arguments, log=None):
        self.calls.append(arguments)
        return self.failing not in arguments

    def count(self, word):
        return sum(word in call for call in self.calls)


@pytest.fixture
def python(monkeypatch):
    monkeypatch.setattr(run, "python", fake := FakePython())
    monkeypatch.setattr(run.os, "environ", {"PATH": ""})
    monkeypatch.setattr(run, "BROWSERS", [sys.executable])
    return fake


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in (*run.REQUIREMENTS, "constraints.txt", "pyproject.toml", "python"):
        (tmp_path / name).touch()
    (tmp_path / "pyvenv.cfg").write_text(f"version = {run.THIS_PYTHON}.0")
    for name, path in {"ROOT": tmp_path, "VENV": tmp_path, "PYTHON": tmp_path / "python"}.items():
        monkeypatch.setattr(run, name, path)
    return tmp_path


def test_it_needs_only_the_standard_library():
    usage = subprocess.check_output([sys.executable, "-IS", run.__file__, "--help"], text=True)
    assert "{serve,build,test,lab,course,pdf,grade}" in usage


def test_it_installs_again_only_when_the_requirements_change(python, checkout):
    run.set_up()
    run.set_up()
    assert python.count("-r") == 1
    (checkout / "requirements.txt").write_text("numpy")
    run.set_up()
    assert python.count("-r") == 2


def test_only_printing_and_the_tests_bring_in_their_tools(python, checkout):
    for requirements in [run.FOR_THE_BOOK, run.FOR_PRINTING, run.FOR_THE_TESTS] * 2:
        run.set_up(requirements)
    installed = [call[-1] for call in python.calls if "-r" in call]
    assert installed == [run.FOR_THE_BOOK, run.FOR_PRINTING, run.FOR_THE_TESTS]


def test_pdf_builds_and_then_prints_for_the_given_site(python, checkout, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["run.py", "pdf", "--address", "https://example.org/x"])
    run.main()
    assert python.count(run.FOR_PRINTING) == 1
    assert python.calls[-2:] == [tuple(run.BUILD), ("-m", "tools.pdf", "https://example.org/x")]
    assert run.os.environ["EXONB_ADDRESS"] == "https://example.org/x"


@pytest.mark.parametrize(
    ("more", "said"), [([], "need Chromium"), (["--address=example.org"], "expected an address")]
)
def test_pdf_refuses_before_it_installs_or_builds(python, monkeypatch, capsys, more, said):
    monkeypatch.setattr(run, "BROWSERS", [])
    monkeypatch.setattr(sys, "argv", ["run.py", "pdf", *more])
    with pytest.raises(SystemExit) as refusal:
        run.main()
    assert said in f"{refusal.value} {capsys.readouterr().err}"
    assert python.calls == []


def test_an_older_python_is_refused_before_anything_is_installed(tmp_path):
    source = Path(run.__file__).read_text()
    ast.parse(source, feature_version=(3, 6))
    (tmp_path / "run.py").write_text(source.replace("sys.version_info", "(3, 10)"))
    done = subprocess.run([sys.executable, tmp_path / "run.py"], capture_output=True, text=True)
    assert f"needs Python {run.PYTHONS[0]} or later, not 3.10." in done.stderr
    assert ("`py -3.13 run.py`" if os.name == "nt" else "`python3.13 run.py`") in done.stderr
    assert done.returncode == 1
    assert [path.name for path in tmp_path.iterdir()] == ["run.py"]


def test_a_python_newer_than_the_pins_is_tried_with_a_warning(
    python, checkout, monkeypatch, capsys
):
    (checkout / "pyvenv.cfg").write_text("version = 3.99.0")
    monkeypatch.setattr(run, "THIS_PYTHON", "3.99")
    monkeypatch.setattr(sys, "argv", ["run.py", "build"])
    run.main()
    assert "Trying them on 3.99" in capsys.readouterr().err
    assert python.calls[-1] == tuple(run.BUILD)


@pytest.mark.parametrize(
    ("at_a_terminal", "answer", "is_cleared"),
    [(True, "y", True), (True, "", False), (False, "y", False)],
)
def test_the_environment_of_another_python_is_cleared_only_on_a_yes(
    python, checkout, monkeypatch, at_a_terminal, answer, is_cleared
):
    started = []
    done = subprocess.CompletedProcess([], 0)
    monkeypatch.setattr(subprocess, "run", lambda command: started.append(command[1:-1]) or done)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: at_a_terminal))
    monkeypatch.setattr("builtins.input", lambda _: answer)
    run.make_environment()
    assert started == []
    other = next(version for version in run.PYTHONS if version != run.THIS_PYTHON)
    (checkout / "pyvenv.cfg").write_text(f"version = {other}.1")
    run.make_environment()
    assert started == [["-m", "venv", "--clear"]] * is_cleared


def test_an_environment_that_cannot_serve_is_named_and_left(python, checkout, monkeypatch):
    monkeypatch.setattr(run, "agrees", lambda _: False)
    (checkout / "pyvenv.cfg").write_text("version = 3.9.18")
    with pytest.raises(SystemExit, match="made with Python 3.9. .* delete the folder .venv"):
        run.make_environment()


def test_a_path_too_long_for_windows_is_found_before_the_installation(
    python, checkout, monkeypatch
):
    monkeypatch.setattr(Path, "touch", Mock(side_effect=FileNotFoundError))
    with pytest.raises(SystemExit, match="enable long paths"):
        run.set_up()
    assert python.count("install") == 0


def test_named_checks_run_alone_and_a_wrong_name_is_refused(python, capsys):
    run.test(*run.chosen_checks(["site", "mypy"]))
    assert [call[-1] for call in python.calls] == ["mypy", "tests/browser"]
    with pytest.raises(SystemExit):
        run.chosen_checks(["mipy"])
    assert "no check 'mipy'" in capsys.readouterr().err


def test_the_sweeps_are_the_tests_that_the_ordinary_run_leaves_out(python):
    run.test(*run.chosen_checks([]))
    assert (python.count("not sweep"), python.count("sweep")) == (2, 0)
    run.test(*run.chosen_checks(["--sweeps"]))
    assert (python.count("not sweep"), python.count("sweep")) == (2, 2)
    assert (python.count("--nbval-lax"), python.count("build")) == (1, 2)


def test_a_failed_installation_is_tried_again(python, checkout):
    python.failing = "-r"
    with pytest.raises(SystemExit, match="installation failed"):
        run.set_up()
    python.failing = None
    run.set_up()
    assert python.count("-r") == 2


@pytest.mark.parametrize(("word", "name"), [("mypy", "mypy"), ("--ignore=tests/browser", "pytest")])
def test_one_failed_check_fails_the_run_but_the_rest_go_on(python, capsys, word, name):
    python.failing = word
    with pytest.raises(SystemExit, match="1"):
        run.test()
    assert f"FAILED   {name}" in capsys.readouterr().out
    assert python.count("tests/browser") == 1


def test_a_missing_browser_is_reported_and_is_a_failure_in_ci(python, monkeypatch, capsys):
    monkeypatch.setattr(run, "BROWSERS", [])
    run.test()
    assert "SKIPPED  browser tests: no Chromium" in capsys.readouterr().out
    run.os.environ["EXONB_REQUIRE_BROWSER"] = "1"
    with pytest.raises(SystemExit, match="no Chromium"):
        run.test()


def test_a_wrong_browser_setting_is_an_error(python):
    run.os.environ["EXONB_CHROMIUM"] = "no-such-browser"
    with pytest.raises(SystemExit, match="no-such-browser"):
        run.find_chromium()


def test_nbval_gets_every_notebook_but_the_problem_sets(checkout):
    for name in ("one", "appendices/two", "teaching/sets/three", ".ipynb_checkpoints/one"):
        path = checkout / "book" / f"{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    found = [path.replace("\\", "/") for path in run.notebooks()]
    assert found == ["book/appendices/two.ipynb", "book/one.ipynb"]


def test_the_server_stays_on_loopback_and_moves_off_a_busy_port(tmp_path):
    with (
        run.make_server(tmp_path, 0) as first,
        run.make_server(tmp_path, first.server_port) as next,
    ):
        assert first.server_address[0] == next.server_address[0] == "127.0.0.1"
        assert first.server_port != next.server_port


def test_the_server_labels_modules_as_javascript(tmp_path):
    (tmp_path / "a.mjs").touch()
    with served(tmp_path) as site, build_opener(ProxyHandler({})).open(site + "a.mjs") as response:
        assert response.headers["Content-Type"] == "text/javascript"
