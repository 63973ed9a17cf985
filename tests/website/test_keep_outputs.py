"""The build takes the outputs of nbval's run, and they are those that it would have made."""

import subprocess
import sys

import nbformat
from exobook import execution

import run

CELLS = [
    """from exonb import plots
from exonb.labs import Slider, lab
@lab("Line", alt="A line.", top=Slider("Top", 1, 2, default=2))
def line(top):
    figure, axes = plots.subplots(height=1)
    axes.plot([0, top])
    return figure
line""",
    "print(1, flush=True)\nprint(2)\n3",
    "4;",
    "answer_check = {'ask': 'Sum?', 'answer': 3, 'hint': 'Add.', 'mistakes': [(2, 'Not times.')]}",
]


def test_the_build_reuses_a_notebook_that_passed_and_no_other(tmp_path, monkeypatch):
    for name, code in {"good": CELLS, "bad": ["1 / 0", "1"]}.items():
        notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, code)])
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")
    here = ["-c", run.ROOT / "pyproject.toml", f"--rootdir={tmp_path}", "--numprocesses=0"]
    command = [sys.executable, *run.NBVAL, "-p", "keep_outputs", *here, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "1 failed, 5 passed" in done.stdout, done.stdout
    (saved,) = (tmp_path / "_build/outputs").iterdir()

    good, fingerprint = tmp_path / "good.ipynb", execution.library_fingerprint()
    afresh = execution.run(good, tmp_path / "afresh.json", fingerprint, 300)
    monkeypatch.delattr(execution, "_outputs")
    assert execution.run(good, saved, fingerprint, 300) == afresh
