"""Stands in for scipy in JupyterLite, until the library first imports it.

JupyterLite fetches only the packages that a cell's own code names, and scipy is too big to send
to every reader. This file is installed there as `scipy.py`, and gives way to the real package.
"""

import importlib
import sys
from pathlib import Path

import js
import pyodide_js
from exopage.packages import OnDemand


def fetch(name: str) -> bytes:
    request = js.XMLHttpRequest.new()
    request.open("GET", pyodide_js.lockfileBaseUrl + name, False)
    request.responseType = "arraybuffer"
    request.send()
    if request.status != 200:
        raise OSError(f"status {request.status}")
    return request.response.to_bytes()


Path(__file__).unlink()
del sys.modules["scipy"]
importlib.invalidate_caches()
sys.meta_path.append(OnDemand(fetch, report=lambda words: None))
importlib.import_module("scipy")
