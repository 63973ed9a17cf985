"""End a build with an address at which the labs run. Jupyter Book would give a file:// one."""

from typing import Any

from jupyter_book.cli import main as command
from sphinx.application import Sphinx

from exobook.lite import first_cell

_WORDS = """\
The book is in {folder}. Its labs need a web server:
`python run.py` serves it at {address}"""


def setup(app: Sphinx) -> None:
    show = command._message_box
    words = _WORDS.format(folder=app.outdir, address=first_cell.site_address(None))

    def show_ours(message: str, **options: Any) -> str:
        return show(words if "file://" in message else message, **options)

    command._message_box = show_ours
