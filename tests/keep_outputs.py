"""A plugin for nbval: run the notebooks as the build does, and leave it their outputs."""

import os
import re
from functools import partial

import pytest
from exobook import execution
from exobook.exercises import exercise_output

# The build shows a lab as a figure, so the widgets that Jupyter would show are made as well.
WIDGETS_TOO = """
from IPython import get_ipython
from exonb.labs._widgets import Lab, LabWidget
formatter = get_ipython().display_formatter.ipython_display_formatter
publish = formatter.lookup_by_type(Lab)
formatter.for_type(Lab, lambda lab: (LabWidget(lab), publish(lab)))
"""
#: nbval does not follow an output that is later changed, so the build runs such a notebook itself.
CHANGES_OUTPUT = re.compile("clear_output|display_id")
FINGERPRINT = execution.library_fingerprint()
os.environ.update(execution.KERNEL_SETTINGS)
passed = {}  # By notebook, the outputs of each cell that has passed.


def prepare(kernel):
    # nbval keeps no history, without which IPython shows the value of a line that ends with ";".
    kernel.execute_cell_input = partial(kernel.kc.execute, stop_on_error=False)
    prelude = f"{execution.PRELUDE}\nexec({WIDGETS_TOO!r}, {{}})"
    kernel.await_reply(kernel.execute_cell_input(prelude), timeout=600)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    notebook = item.parent
    cells = execution.code_cells(notebook.nb)
    if item.cell_num == 0:
        prepare(notebook.kernel)
    item.cell.source = exercise_output.reporting(item.cell.source)
    yield
    passed.setdefault(notebook, []).append(item.test_outputs)
    code = [cell.source for cell in cells]
    if len(passed[notebook]) == len(cells) and not CHANGES_OUTPUT.search("".join(code)):
        root = item.config.rootpath
        saved = root / "_build/outputs" / notebook.path.relative_to(root).with_suffix(".json")
        execution.save(saved, [FINGERPRINT, *code], passed.pop(notebook))
