"""Any problem and chain as a Gymnasium environment. It needs the optional extra `gym`."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import TIE
from exonb.chains.markov import MarkovChain, checked_trace
from exonb.problems._solver.reachable import positions
from exonb.problems._solver.ruin import dead_end
from exonb.problems.base import Problem
from exonb.problems.listed import ListedProblem
from exonb.problems.storage import Storage
from exonb.problems.tabular import TabularExoMDP

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "exonb.gym needs Gymnasium, which is optional: run `pip install gymnasium`, "
        "or install exonb with its extra `gym`",
        name=error.name,
    ) from error

__all__ = ["ExoEnv"]

_UNBOUNDED = float(np.finfo(np.float32).max)  # Gymnasium warns of infinite bounds

_LISTED = 10_000_000  # the most transitions that are listed just to find the states' bounds
_ID = "exonb/ExoMDP-v0"
gymnasium.register(_ID, "exonb.gym:ExoEnv")

Observation = tuple[int, Any, int]


class ExoEnv(gymnasium.Env[Any, Any]):
    """An environment that plays `problem` on traces drawn from `chain`.

    An observation is `(stage, x, xi)`, which is what a policy takes. Gymnasium's wrapper
    `FlattenObservation` makes a vector of it. The episode terminates after the last stage, in an
    observation with stage H and the last `x` and `xi`. If `x` is one number, an observation can be
    a dict's key. The bounds of `x` are those of the states that can be reached, if listing them
    takes under ten million transitions. `gymnasium.make` knows it as "exonb/ExoMDP-v0".

    An action is an index for a tabular problem, and an index into the grid `actions` for an
    `ExoMDP` or a `ContinuousExoMDP`. For these `info["action_mask"]` and `action_masks()` mark
    the feasible ones. For `Storage` it is an array (1,) that holds the trade as a share of
    `max_rate`, from -1 to 1. `encode` turns a policy's action into this form. An `ExoMDP`'s rewards
    come discounted, and its closing stage is a step like the others, whose action has no effect.

    An infeasible action is replaced by the nearest feasible one (the first, in a tie), with no
    penalty, and `info["replaced"]` is then true. So an agent earns just what some feasible policy
    would, and cannot beat `optimal_value` on average. A step from a dead end is an error.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> env = ExoEnv(store, exonb.MarkovChain([[0, 1], [1, 0]], initial=[1, 0]))
    >>> observation, info = env.reset(seed=0)
    >>> env.step(env.encode(1.0))  # buy one unit
    ((1, array(1.), 1), -1.0, False, False, {'replaced': False})
    >>> env.step(env.encode(-2.0))[1:]  # try to sell two
    (5.0, True, False, {'replaced': True})
    """

    def __init__(self, problem: Problem, chain: MarkovChain, render_mode: None = None) -> None:
        if render_mode is not None:
            raise ValueError(f"render_mode must be None, as nothing is drawn, got {render_mode!r}")
        states: spaces.Space[Any]
        self._grid: Array = np.zeros(0)  # the actions to choose from, unless they are continuous
        if isinstance(problem, TabularExoMDP):
            states, self._grid = spaces.Discrete(problem.states), np.arange(problem.actions)
        elif isinstance(problem, ListedProblem):
            states = spaces.Box(*_bounds(problem), problem.state_shape, np.float64)
            self._grid = problem.actions
        elif isinstance(problem, Storage):
            states = spaces.Box(0, problem.capacity, (), np.float64)
        else:
            kinds = "a TabularExoMDP, an ExoMDP, a ContinuousExoMDP or a Storage"
            raise ValueError(f"problem must be {kinds}, got {type(problem).__name__}")
        problem.kernel_of(chain)
        self.problem, self.chain = problem, chain
        self.observation_space = spaces.Tuple(
            [spaces.Discrete(problem.horizon + 1), states, spaces.Discrete(chain.states)]
        )
        self.action_space = (
            spaces.Discrete(len(self._grid))
            if self._grid.size
            else spaces.Box(-1, 1, (1,), np.float64)
        )
        arguments = {"problem": problem, "chain": chain}
        self.spec = dataclasses.replace(gymnasium.spec(_ID), kwargs=arguments)
        self._stage = problem.horizon

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options={"trace": trace}` plays that trace (H,), not a fresh one."""
        super().reset(seed=seed)
        problem, options = self.problem, options or {}
        if unknown := options.keys() - {"trace"}:
            raise ValueError(f"options may hold only 'trace', got {list(unknown)}")
        if "trace" in options:
            trace = checked_trace(options["trace"], problem.exogenous_states, problem.horizon)
        else:
            trace = self.chain.sample(problem.horizon, 1, self.np_random)[0]
        self._trace, self._stage, self._xi = trace, 0, trace[0]
        self._x = problem.starts[self.np_random.integers(len(problem.starts))]
        return self._observe()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Act, and return the observation, the reward, whether the episode ended, False, info."""
        problem = self.problem
        if self._stage == problem.horizon:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset first")
        a, replaced = self._nearest_feasible(action)
        terminated = self._stage + 1 == problem.horizon
        xi_next = self._xi if terminated else self._trace[self._stage + 1]
        self._x, reward = problem.move(self._stage, self._x, a, self._xi, xi_next)
        self._stage, self._xi = self._stage + 1, xi_next
        observation, info = self._observe()
        return observation, float(reward), terminated, False, info | {"replaced": replaced}

    def encode(self, action: ArrayLike) -> Any:
        """The element of the action space that stands for one of the problem's own actions."""
        a = self.problem.checked_actions("action", action)
        if a.shape != self.problem.action_shape:
            raise ValueError(f"action must have shape {self.problem.action_shape}, got {a.shape}")
        if isinstance(self.problem, Storage):
            return a[None] / self.problem.max_rate
        if (index := int(positions(a[None], self._grid)[0])) < 0:
            raise ValueError(f"action must be on the problem's grid of actions, got {a}")
        return index

    def action_masks(self) -> Array:
        """Which actions are feasible now, as booleans. Agents such as MaskablePPO call this."""
        if not self._grid.size:
            raise ValueError("a Storage's actions are continuous, so they have no mask")
        if not hasattr(self, "_allowed"):
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset first")
        return self._allowed.copy()

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        tabular = isinstance(self.problem, TabularExoMDP)
        x = int(self._x) if tabular else np.array(self._x)
        x = x.view(_Number) if isinstance(x, np.ndarray) and not x.ndim else x
        observation = self._stage, x, int(self._xi)
        if not self._grid.size:
            return observation, {}
        self._allowed = self.problem.permits(self._stage, self._x, self._grid, self._xi)
        return observation, {"action_mask": self._allowed.astype(np.int8)}

    def _nearest_feasible(self, action: Any) -> tuple[Array, bool]:
        """The problem's action to play, and whether it differs from the one asked for."""
        if isinstance(self.problem, Storage):
            share = check.finite("action", action)
            if share.size != 1:
                raise ValueError(f"action must hold one number, got shape {share.shape}")
            trade = share.reshape(()) * self.problem.max_rate
            feasible = self.problem.allows(self._x, trade, self._xi)
            return np.clip(trade, *self.problem.trade_limits(self._x)), not feasible
        # Agents pass Python integers, numpy integers and arrays with no axes.
        index = check.whole("action", np.asarray(action).tolist(), 0, len(self._grid) - 1)
        if self._allowed[index]:
            return self._grid[index], False
        if not self._allowed.any():
            raise ValueError(dead_end(self._stage, self._x, self._xi))
        gaps = (self._grid - self._grid[index]).reshape(len(self._grid), -1)
        distances = np.where(self._allowed, np.linalg.norm(gaps, axis=1), np.inf)
        return self._grid[np.argmax(distances <= distances.min() * (1 + TIE))], True


class _Number(np.ndarray):
    """An array with no axes, which is what a `Box` holds, that can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.item())

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _bounds(problem: ListedProblem) -> tuple[Any, Any]:
    """The lowest and the highest of each entry of the state. They differ, as wrappers need."""
    try:
        listed = problem.replace(limit=min(problem.limit, _LISTED)).listing().states
    except ValueError:
        return -_UNBOUNDED, _UNBOUNDED
    low = np.min([states.min(axis=0) for states in listed.values()], axis=0)
    high = np.max([states.max(axis=0) for states in listed.values()], axis=0)
    return np.asarray(low), np.where(high > low, high, low + 1)
