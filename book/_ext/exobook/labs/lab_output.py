"""What a lab leaves in a notebook that the build runs: its default figure, and its description."""

from typing import Any

from exopage.lab_markup import describe
from IPython.core.getipython import get_ipython
from IPython.display import publish_display_data

from exobook.labs.lab_faults import faults, unheard
from exobook.labs.lab_pictures import pictures
from exonb.labs._view import view
from exonb.labs.declaration import Lab

#: The key of a lab's description, in the metadata of its output and then of its cell.
KEY = "exonb_lab"


def install() -> None:
    """Make this kernel show each lab as a page needs it, in place of its widgets."""
    shell: Any = get_ipython()
    shell.display_formatter.ipython_display_formatter.for_type(Lab, _publish)


def _publish(lab: Lab) -> None:
    shown = view(lab, {}, dpi=160)
    # The tests try the extremes of the library's labs, which are slower to draw.
    found = [*unheard(lab), *([] if lab.in_library else faults(lab))]
    description = describe(lab, shown) | {"faults": found}
    description |= pictures(lab)
    image = shown["image"].partition(",")[2]
    publish_display_data({"image/png": image}, {"image/png": {"width": 630}, KEY: description})
