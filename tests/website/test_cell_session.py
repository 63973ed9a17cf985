"""What the worker answers, without a browser."""

import asyncio
import base64
import hashlib
import io
import json
import sys
from zipfile import ZipFile

import pytest
from exobook.cells import cell_element, editor_bundle
from exobook.python import node
from exopage import data, outputs
from exopage.packages import OnDemand
from exopage.session import Session
from sphinx.errors import ExtensionError

from exonb.data._cache import Wheel, fetch_wheel

CELLS = {"cell-1": "a = 2", "cell-2": "def half(n):\n    return a / n", "cell-3": "half(4)"}


def ask(**request):
    """The outputs of a request, and its last message."""
    sent = []
    request = {"notebook": "n", "cells": CELLS, "edits": {}, "shown": True} | request
    asyncio.run(Session(lambda text: sent.append(json.loads(text))).answer(json.dumps(request)))
    return [message["output"] for message in sent if "output" in message], sent[-1]


def shown(code):
    return ask(code=[code])[0]


def pick(namespace, name):
    return namespace[name]


def test_only_the_chosen_cell_shows_its_outputs():
    found, _ = ask(cell="cell-3", edits={"cell-1": "a = 8\nprint('quiet')"})
    assert found == [{"type": "text", "text": "2.0\n"}]


def test_a_function_gets_the_namespace_after_pieces_of_code():
    code = ["import numpy as np", "b = np.arange(2) + half(1)"]
    call = {"function": f"{__name__}:pick", "arguments": {"name": "b"}}
    assert ask(after="cell-2", code=code, **call)[1]["result"]["value"] == [2, 3]
    error = ask(after="cell-1", code=code, **call)[1]["error"]
    assert (error["cell"], error["message"]) == ("code-2", "NameError: name 'half' is not defined")


def test_an_error_shows_the_readers_lines_and_no_others():
    error = ask(cell="cell-3", edits={"cell-3": "import json\njson.dumps(0j, default=half)[0] / 0"})
    assert error[1]["error"]["traceback"].splitlines()[:2] == [
        "Line 2: json.dumps(0j, default=half)[0] / 0",
        "Line 2 of another cell: return a / n",
    ]
    assert len(error[1]["error"]["traceback"].splitlines()) == 3


@pytest.mark.parametrize(
    ("code", "traceback"),
    [
        ("x = 1\ny = )", "Line 2: y = )\nSyntaxError: unmatched ')'"),
        ("raise SystemExit", "Line 1: raise SystemExit\nSystemExit"),
    ],
)
def test_errors_that_are_not_exceptions_of_running_code(code, traceback):
    assert ask(code=[code])[1]["error"]["traceback"] == traceback


def test_outputs_come_in_order_and_in_their_kinds():
    code = """
import pandas as pd
from exonb import plots
print("<b>", end="")
display(pd.DataFrame({"a": [1]}), plots.subplots(height=1)[0])
"<table>"
"""
    text, table, image, value = shown(code)
    assert (text["text"], value["text"]) == ("<b>", "'<table>'\n")
    assert "<td>1</td>" in table["html"]
    assert base64.b64decode(image["image"].partition(",")[2]).startswith(b"\x89PNG")
    assert shown("1 + 1;") == []


@pytest.mark.parametrize("code", ["for n in range(5000): print(n)", "print('x' * 10**6)"])
def test_endless_output_is_cut_and_says_so(code):
    *kept, note = shown(code)
    assert len(kept) <= outputs.MAX_OUTPUTS
    assert 1000 < sum(len(output["text"]) for output in kept) <= outputs.MAX_CHARACTERS
    assert note["type"] == "note"


def test_simulated_data_taints_the_cells_that_need_it():
    edits = {"cell-2": "source, half = 'SIMULATED prices', abs"}
    assert ask(cell="cell-3", edits=edits)[1]["result"]["simulated"]
    assert not ask(cell="cell-3", edits=edits | {"cell-3": "1"})[1]["result"]["simulated"]


def test_a_kept_wheel_is_the_one_that_the_library_reads(tmp_path, monkeypatch):
    monkeypatch.setenv("EXONB_CACHE", str(tmp_path))
    pin = {"name": "rows", "version": "1", "sha256": hashlib.sha256(b"rows").hexdigest()}
    with pytest.raises(OSError, match="pinned hash"):
        data.keep({}, pin, base64.b64encode(b"other"))
    assert list(tmp_path.iterdir()) == []
    data.keep({}, pin, base64.b64encode(b"rows"))
    assert list(tmp_path.glob("*/*.whl")), "without a copy, the library would ask pip"
    assert fetch_wheel(Wheel(**pin)).read_bytes() == b"rows"


def test_a_page_offers_just_the_data_that_its_cells_load():
    described = cell_element.describe({"cell-1": "1", "cell-2": "datasets.dutch_prices()"})
    assert [(pin["name"], pin["cell"]) for pin in described["data"]] == [("ev2gym", "cell-2")]


def test_a_package_arrives_on_its_first_import_if_its_hash_is_right(tmp_path, monkeypatch):
    with ZipFile(wheel := io.BytesIO(), "w") as archive:
        archive.writestr("latecomer.py", "answer = 42")
    entry = {"name": "latecomer", "file_name": "l.whl", "imports": ["latecomer"]}
    entry["sha256"] = hashlib.sha256(wheel.getvalue()).hexdigest()
    files = {"pyodide-lock.json": json.dumps({"packages": {"latecomer": entry}}), "l.whl": b"bad"}
    finder = OnDemand(files.__getitem__, print, str(tmp_path))
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, finder])
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="l.whl arrived damaged"):
        __import__("latecomer")
    files["l.whl"] = wheel.getvalue()
    assert __import__("latecomer").answer == 42
    with pytest.raises(ModuleNotFoundError):
        __import__("never_coming")


def test_the_editors_lock_file_pins_hashes_and_holds_no_address():
    text = (editor_bundle.PROJECT / "package-lock.json").read_text(encoding="utf-8")
    assert "://" not in text
    assert all("integrity" in entry for name, entry in json.loads(text)["packages"].items() if name)


def test_a_failure_of_node_names_its_purpose_and_cause(tmp_path):
    with pytest.raises(ExtensionError, match=r"(?s)Could not add up:.*no sum"):
        node.node("-e", "throw Error('no sum')", folder=tmp_path, purpose="add up")
