"""In a notebook's kernel: work out an exercise's right and wrong answers from its solution.

A hidden cell declares them as plain data, `answer_check = {...}`, so that it runs in any Jupyter.
"""

import re
from typing import Any

import numpy as np
from exopage.answers import observe
from IPython.display import display

KEY = "exonb_answer"
_DECLARATION = re.compile(r"^answer_check = ", re.M)
_FIELDS = {
    "number": {"ask", "answer", "hint", "mistakes"},
    "choice": {"ask", "answer", "mistakes"},
    "code": {"ask", "start", "trials", "hint", "mistakes"},
}


def reporting(source: str) -> str:
    """A cell's code, made to report the check that it declares, if any."""
    report = f"\n__import__('importlib').import_module({__name__!r}).report(globals())"
    return source + report if _DECLARATION.search(source) else source


def report(namespace: dict[str, Any]) -> None:
    check = described(namespace["answer_check"], namespace)
    display({"text/plain": "an exercise's check"}, metadata={KEY: check}, raw=True)


def described(check: dict[str, Any], namespace: dict[str, Any]) -> dict[str, Any]:
    """All that the page needs to judge an answer. A check that cannot fail is refused."""
    is_choice = isinstance(check.get("answer"), str)
    kind = "code" if "start" in check else "choice" if is_choice else "number"
    if check.keys() - {"within"} != _FIELDS[kind] or not check["mistakes"]:
        raise ValueError(f"a {kind} check needs exactly {sorted(_FIELDS[kind])}, and a mistake")
    mistakes = [{"answer": answer, "hint": hint} for answer, hint in check["mistakes"]]
    found: dict[str, Any] = check | {"kind": kind, "mistakes": mistakes}
    if kind == "choice":
        found["options"] = sorted([check["answer"], *(one["answer"] for one in mistakes)])
        if len(set(found["options"])) <= len(mistakes):
            raise ValueError("two options of the check are the same")
        return found

    if kind == "code":
        trials = found["trials"] = list(check["trials"])
        numbered = [f"our test {n}" for n in range(1, len(trials) + 1)]
        is_named = isinstance(check["trials"], dict)
        found["about"] = list(check["trials"].values()) if is_named else numbered

    def behaviour(answer: Any) -> list[dict[str, Any]]:
        if kind == "number":
            return observe({"answer": float(answer)}, ["answer"])
        exec(answer, names := dict(namespace))
        return observe(names, found["trials"])

    found["expected"] = expected = behaviour(check.get("answer", ""))
    for one in [*expected, *(seen for m in mistakes for seen in behaviour(m["answer"]))]:
        if "error" in one:
            raise ValueError(f"the solution or a mistake does not run: {one['error']}")
    size = max(abs(number) for one in expected for number in one["numbers"])
    is_whole = isinstance(check.get("answer"), int | np.integer)
    found["within"] = float(check.get("within", size * (1e-6 if kind == "code" else 0.01)))
    found["within"] = 0.0 if is_whole and "within" not in check else found["within"] + 1e-9
    for one in mistakes:
        one["gives"] = behaviour(one["answer"])
    wrong = [one["gives"] for one in mistakes]
    if kind == "code":
        wrong.append(behaviour(check["start"]))
    else:
        for one in [found, *mistakes]:
            one["answer"] = float(one["answer"])
    if any(_agree(one, expected, found["within"]) for one in wrong):
        raise ValueError("a mistake, or the code that the reader starts from, passes the check")
    return found


def _agree(seen: list[dict[str, Any]], expected: list[dict[str, Any]], within: float) -> bool:
    return all(
        one.get("shape") == other["shape"]
        and np.allclose(one["numbers"], other["numbers"], rtol=0, atol=within)
        for one, other in zip(seen, expected, strict=True)
    )
