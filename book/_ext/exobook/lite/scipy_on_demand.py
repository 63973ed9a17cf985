"""Stands in for scipy in JupyterLite, until the library first imports it.

JupyterLite fetches only the packages that a cell's own code names, and scipy is too big to send
to every reader. This file is installed there as `scipy.py`, and gives way to the real package.
"""

import importlib
import sys
from pathlib import Path

import js
from exopage.packages import OnDemand

Path(__file__).unlink()
del sys.modules["scipy"]
importlib.invalidate_caches()
sys.meta_path.append(
    OnDemand(lambda name: js.runtimeFile(name).to_bytes(), report=lambda words: None)
)
importlib.import_module("scipy")
