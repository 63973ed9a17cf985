"""A policy as a table, and as a picture."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.chains.markov import one_row
from exonb.problems._solver.rounding import decimals

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from exonb.problems.policy import Policy

PANELS = 4  # the most exogenous states that a plot shows unasked
CELLS = 300  # the most stages, and the most states, that it shows


def frame(policy: "Policy", stage: int | None, states: ArrayLike | None) -> "DataFrame":
    import pandas as pd

    problem = policy.problem
    stages = _acting_stages(policy)
    if stage is not None:
        stages = np.array([check.whole("stage", stage, 0, problem.horizon - 1)])
    shown = [_states(policy, h, states) for h in stages]
    size = problem.exogenous_states
    check.within_limit("the table (give a stage, or some states)", sum(map(len, shown)), size)
    parts = []
    for h, listed in zip(stages.tolist(), shown, strict=True):
        x = listed[np.lexsort(listed.reshape(len(listed), -1).T[::-1])]
        actions = policy.action_table(h, x).swapaxes(0, 1).reshape(-1, *problem.action_shape)
        part = {"stage": h, **_columns("x", x.repeat(size, axis=0))}
        part |= {"xi": np.tile(np.arange(size), len(x)), **_columns("action", actions)}
        with contextlib.suppress(ValueError):  # a policy that was not planned holds no values
            part["value"] = policy.value_table(h, x).T.ravel()
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def picture(policy: "Policy", xi: ArrayLike | None, states: ArrayLike | None) -> "Figure":
    from matplotlib.colors import CenteredNorm, Normalize
    from matplotlib.ticker import MaxNLocator

    from exonb import plots

    problem, size = policy.problem, policy.problem.exogenous_states
    if problem.starts[0].size != 1:
        raise ValueError("plot needs a state that is one number: use to_frame for vectors")
    stages = _thinned(_acting_stages(policy), CELLS)
    shown = [_states(policy, h, states) for h in stages]
    levels = _thinned(np.unique(np.concatenate(shown)), CELLS)
    spread = _thinned(np.arange(size), PANELS)
    rows = spread if xi is None else check.indices("xi", xi, size).ravel()
    check.whole("the number of xi", len(rows), 1, 2 * PANELS)

    # The actions by component, exogenous state, state and stage; NaN where a state cannot occur.
    parts = problem.action_shape[0] if problem.action_shape else 1
    grid, alike = np.full((parts, len(rows), len(levels), len(stages)), np.nan), xi is None
    for column, (stage, x) in enumerate(zip(stages.tolist(), shown, strict=True)):
        present = np.isin(levels, x)
        if present.any():
            table = policy.action_table(stage, levels[present].reshape(-1, *problem.state_shape))
            alike = alike and len(one_row(table.reshape(size, -1))) == 1
            grid[..., column][..., present] = np.moveaxis(np.atleast_3d(table[rows]), -1, 0)
    titles = ["at any xi"] if alike else [f"xi = {row}" for row in rows]

    with plots.styled():
        options = {"sharex": True, "sharey": True, "squeeze": False}
        figure, panels = plots.subplots(parts, len(titles), 0.8 + 2.4 * parts, **options)
        for part, (row, actions) in enumerate(zip(panels, grid, strict=True)):
            low, high = np.nanmin(actions), np.nanmax(actions)
            signed = low < 0 < high
            norm = CenteredNorm(0, max(-low, high)) if signed else Normalize(low, high)
            for axes, title, cells in zip(row, titles, actions, strict=False):
                look = {"norm": norm, "cmap": "coolwarm" if signed else None}
                mesh = axes.pcolormesh(_edges(stages), _edges(levels), cells, **look)
                axes.set(title=title, xlabel="stage")
                axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
                axes.grid(visible=False)
                axes.label_outer()
            row[0].set_ylabel("state x")
            row[0].yaxis.set_major_locator(MaxNLocator(6, integer=not (levels % 1).any()))
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=not np.nansum(actions % 1))
            figure.colorbar(mesh, ax=row, ticks=ticks, label=f"action{part if parts > 1 else ''}")
    return figure


def _acting_stages(policy: "Policy") -> Array:
    return np.arange(getattr(policy.problem, "decisions", policy.problem.horizon))


def _states(policy: "Policy", stage: int, states: ArrayLike | None) -> Array:
    problem = policy.problem
    if states is None:
        return decimals(policy.shown_states(stage))
    listed = problem.checked_states("states", states).reshape(-1, *problem.state_shape)
    check.whole("the number of states", len(listed), 1)
    return listed


def _columns(name: str, values: Array) -> dict[str, Array]:
    if values.ndim == 1:
        return {name: values}
    return {f"{name}{index}": column for index, column in enumerate(values.T)}


def _thinned(values: Array, most: int) -> Array:
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)]


def _edges(centres: Array) -> Array:
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.append(
        centres - np.append(gaps[0], gaps)[: len(centres)] / 2, centres[-1] + gaps[-1] / 2
    )
