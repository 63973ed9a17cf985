"""Learning without exploration in exogenous Markov decision processes.

What is known, the problem, is kept apart from what is unknown, the exogenous chain. A learner sees
the problem and past traces, never the chain.
"""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from exonb import _moved
from exonb.bases.features import HatBasis
from exonb.chains.estimators import Empirical, Independent, Pooled, Subsampled
from exonb.chains.levels import Levels
from exonb.chains.markov import MarkovChain
from exonb.chains.shrinkage import Shrunk
from exonb.experiments.evaluation import (
    evaluate,
    hindsight_value,
    optimal_policy,
    optimal_value,
    replay,
)
from exonb.experiments.races import compare, regret
from exonb.experiments.scores import score
from exonb.learners.knots import place_knots
from exonb.learners.lsvi import LSVI
from exonb.learners.policy_ftl import PolicyFTL
from exonb.learners.pto import PTO
from exonb.problems.continuous import ContinuousExoMDP
from exonb.problems.model import ExoMDP
from exonb.problems.storage import Storage
from exonb.problems.tabular import TabularExoMDP

if TYPE_CHECKING:  # Editors and type checkers learn here where the short paths lead.
    from exonb import bandits as bandits
    from exonb import labs as labs
    from exonb import plots as plots
    from exonb import theory as theory
    from exonb._support import intervals as intervals
    from exonb.bandits import lockin as lockin
    from exonb.bases import anchors as anchors
    from exonb.chains import optimism as optimism
    from exonb.data import datasets as datasets
    from exonb.data.backtest import backtest
    from exonb.data.days import daily_episodes
    from exonb.data.series import read_series
    from exonb.experiments import memory as memory
    from exonb.experiments import paper as paper
    from exonb.learners import qlearning as qlearning
    from exonb.problems import gym as gym
    from exonb.theory import bounds as bounds
    from exonb.theory import diagnostics as diagnostics

_moved.install()

__version__ = "0.4.0"
__all__ = [
    "LSVI",
    "PTO",
    "ContinuousExoMDP",
    "Empirical",
    "ExoMDP",
    "HatBasis",
    "Independent",
    "Levels",
    "MarkovChain",
    "PolicyFTL",
    "Pooled",
    "Shrunk",
    "Storage",
    "Subsampled",
    "TabularExoMDP",
    "backtest",
    "compare",
    "daily_episodes",
    "evaluate",
    "hindsight_value",
    "optimal_policy",
    "optimal_value",
    "place_knots",
    "read_series",
    "regret",
    "replay",
    "score",
]

# These load pandas, so they are imported when first used. So are submodules such as `paper`.
_LAZY = {"backtest": "data.backtest", "daily_episodes": "data.days", "read_series": "data.series"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(f"exonb.{_LAZY[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"exonb.{name}"):
        return importlib.import_module(f"exonb.{name}")
    raise AttributeError(f"module 'exonb' has no attribute {name!r}")
