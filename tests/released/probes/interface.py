"""Print, as JSON, what the API reference at the given path promises of the `exonb` in use."""

import argparse
import inspect
import json
import pkgutil
import re
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import run
from exonb import cli, labs
from tools.course import grade


def parameters(function):
    with suppress(TypeError, ValueError):
        found = inspect.signature(function).parameters.values()
        return [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found
        ]
    return []


def listed(reference):
    """Each listed name, and the members that the page shows under it."""
    for kind, name, options in re.findall(r"auto(\w+):: ([\w.]+).*\n((?: +:.*\n)*)", reference):
        value = pkgutil.resolve_name(name)
        hidden = re.findall(r"\w+", options.partition(":exclude-members:")[2])
        if kind != "module":
            yield name, value
            for member in re.findall(r"\w+", options.partition(":members:")[2]):
                yield f"{name}.{member}", getattr(value, member)
            continue
        for member in value.__all__:
            yield f"{name}.{member}", (inner := getattr(value, member))
            for method in dir(inner) if inspect.isclass(inner) else ():
                owner = next(base for base in inner.__mro__ if method in vars(base))
                shown = owner.__name__ in value.__all__ and method not in hidden
                if shown and not method.startswith("_"):
                    yield f"{name}.{member}.{method}", getattr(inner, method)


def flags(parser, command):
    for action in parser._actions:
        if isinstance(action.choices, dict) and action.nargs == argparse.PARSER:
            for name, inner in action.choices.items():
                yield from flags(inner, f"{command} {name}")
            continue
        for flag in action.option_strings or ["ARGUMENT"]:
            yield f"{command} {flag}"
            yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def parser_of(main):
    """The parser that a command's `main` builds, caught just before it reads anything."""

    def catch(parser, *_, **__):
        raise SystemExit(parser)

    try:
        with patch.object(argparse.ArgumentParser, "parse_known_args", catch):
            main()
    except SystemExit as caught:
        return caught.code


commands = {"exonb": cli.main, "run.py": run.main, "grade": grade.main}
found = {
    "names": {k: parameters(v) for k, v in listed(Path(sys.argv[1]).read_text(encoding="utf-8"))},
    "flags": [flag for name, main in commands.items() for flag in flags(parser_of(main), name)],
    "labs": {
        name: {key: control.default for key, control in lab.controls.items()}
        for name, lab in labs.all_labs().items()
    },
}
print(json.dumps(found))
