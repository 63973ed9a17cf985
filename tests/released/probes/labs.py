"""Print, as JSON, the controls of the labs on each page of the book in the current folder.

A notebook is not run: only the statements that a lab's declaration needs are.
"""

import ast
import dis
import json
import re
from pathlib import Path

import exonb.labs


class OnDemand(dict):
    """A namespace that gets a missing name from the last of the `statements` to bind it."""

    def __init__(self, statements):
        super().__init__(__name__="__main__")
        self.binders = {}
        for statement in statements:
            code = compile(ast.Module([statement], []), "a cell", "exec")
            stores = (step for step in dis.get_instructions(code) if step.opname == "STORE_NAME")
            self.binders |= {step.argval: code for step in stores}

    def __missing__(self, name):
        exec(self.binders.pop(name), self)
        return self[name]


def labs_of(notebook):
    statements = []
    for cell in json.loads(notebook.read_bytes())["cells"]:
        for statement in ast.parse("".join(cell["source"]) * (cell["cell_type"] == "code")).body:
            statements.append(statement)
            source = ast.unparse(statement)
            if source.startswith("@lab("):
                yield OnDemand(statements)[statement.name]
            elif match := re.fullmatch(r"labs\.(\w+)", source):
                yield getattr(exonb.labs, match[1])


found = {
    notebook.as_posix(): {
        lab.name: {name: vars(control) for name, control in lab.controls.items()}
        for lab in labs_of(notebook)
    }
    for notebook in Path("book").glob("**/*.ipynb")
    if ".ipynb_checkpoints" not in notebook.parts
}
print(json.dumps(found, default=repr))
