"""A hand-out, as a student downloads it."""

import nbformat

import exonb
from tools.course import submissions


def test_a_hand_out_installs_the_library_from_the_site_that_it_came_from(page, site):
    page.goto(site + "book/teaching/index.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download set 4").click()
    notebook = nbformat.read(download.value.path(), as_version=4)
    nbformat.validate(notebook)
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    assert f"@ {site}runtime/exonb-{exonb.__version__}-py3-none-any.whl" in first.source
    (handed_in,) = submissions.find(download.value.path())
    assert handed_in.set_number == 4
