"""What a page asks of Python for its labs."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

from exonb.labs import all_labs
from exonb.labs._view import Values, view
from exonb.labs.declaration import Lab
from exopage import lab_markup, lab_png


def draw(
    namespace: Mapping[str, object],
    name: str,
    values: Values,
    dpi: int,
    digest: str,
    pinned: Values | None = None,
    unmoved: Collection[str] = (),
) -> dict[str, Any]:
    """The lab's view. If an edit has changed its controls, also their new `form`.

    The controls that were `unmoved` from their defaults then take the new ones, which may follow
    the edited model.
    """
    declared = (each for each in namespace.values() if isinstance(each, Lab) and each.name == name)
    lab = next(declared, None) or all_labs().get(name)
    if lab is None:
        raise NameError(f"the cell no longer declares a lab named {name}")
    png = partial(lab_png.png, lab=lab)
    form = lab_markup.form(name, lab_markup.controls(lab))
    if form["digest"] == digest:
        return view(lab, values, dpi, pinned, png)
    kept = {}
    for key in values.keys() - unmoved:
        with suppress(KeyError, ValueError):
            kept[key] = lab.controls[key].clean(key, values[key])
    return view(lab, kept, dpi, png=png) | {"form": form, "values": kept}


def markup(lab: Lab, cell: str) -> str:
    """The element for a lab that a reader left last in `cell`, ready for `exonb.mountLab`."""
    shown = view(lab, {}, dpi=160)
    image = f'<img src="{shown["image"]}" alt="{escape(lab.alt or lab.title)}">'
    return lab_markup.element(lab_markup.describe(lab, shown) | {"cell": cell}, image)
