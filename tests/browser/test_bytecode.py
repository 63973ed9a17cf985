"""The page's Python comes as bytecode, and pruning has left it all that a reader's cell may use."""

from browser.cells import CHAPTERS, run_cell, visit, words

CODE = r"""
import inspect, io, sys
import matplotlib.pyplot as plt, micropip, numpy.testing, pandas as pd, scipy.optimize
import exonb
from exonb import plots

figure, axes = plots.subplots()
axes.contour([[1, 2], [3, 4]])
axes.set_title(r"$\xi \mathbb{E} \mathcal{X} \sum \mathbf{x} \mathtt{a}$ in bold", weight="bold")
axes.set_xlabel("serif", family="serif")
axes.set_ylabel("italic", style="italic")
for kind in ("png", "svg", "pdf"):
    figure.savefig(io.BytesIO(), format=kind)
plt.subplots()[0].savefig(io.BytesIO())
plt.close()
print(pd.Timestamp("2020-07-01", tz="Europe/Amsterdam").utcoffset())
print(*scipy.optimize.nnls([[2.0]], [3.0])[0], inspect.getsource(exonb.PTO).split()[0])
print(*(sys.modules[name].__file__.rpartition(".")[2] for name in ("json", "numpy", "matplotlib")))
"""


def test_a_cell_can_use_fonts_file_formats_and_other_packages(page, site):
    output = run_cell(visit(page, site, CHAPTERS[0]).filter(visible=True).first, CODE)
    assert words(output) == ["2:00:00", "1.5", "class", "pyc", "pyc", "pyc"]
