"""Tables from pandas and scipy: labels that disagree, sparse kernels and ragged ones."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import exonb
from exonb.bandits import ExoBandit
from exonb.problems.inventory import Inventory

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["low", "mid", "high"]
PRICES = pd.Series([1, 4, 9], NAMES)
KERNEL = pd.DataFrame([[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]], NAMES, NAMES)
SORTED = KERNEL.sort_index().sort_index(axis=1)
FIRST = pd.Series([0.5, 0.25, 0.25], NAMES)
STAY = np.zeros((1, 1, 3), int)


def battery(prices=PRICES):
    return exonb.Storage(prices, horizon=8, capacity=4, max_rate=2)


def shares(*demands):
    return pd.Series(demands).value_counts(normalize=True).sort_index()


TAKINGS = exonb.ExoMDP(lambda x, xi_next: (x, xi_next), [0], 1, 3, start=0)


def value(problem, kernel, initial=None):
    return exonb.optimal_value(problem, exonb.MarkovChain(kernel, initial))


@pytest.mark.parametrize(
    "work",
    [
        lambda: value(battery(), SORTED),
        lambda: value(battery(), [SORTED] * 7),
        lambda: value(battery(), KERNEL.rename(index=str.title, columns=str.title)),
        lambda: value(battery(), KERNEL.to_numpy(), FIRST.sort_index()),
        lambda: value(battery(pd.DataFrame([PRICES] * 8)), SORTED),
        lambda: value(battery().replace(capacity=3), SORTED),
        lambda: value(pickle.loads(pickle.dumps(battery())), SORTED),
        lambda: value(battery([1, 4, 9]), pd.DataFrame(KERNEL.to_numpy(), [2, 0, 1], [2, 0, 1])),
        lambda: value(exonb.TabularExoMDP([PRICES.to_frame().T], STAY, 2), SORTED),
        lambda: exonb.LSVI(exonb.HatBasis([0, 4])).plan(battery(), SORTED),
        lambda: exonb.MarkovChain(KERNEL.sort_index()),
        lambda: exonb.MarkovChain([KERNEL, SORTED]),
        lambda: exonb.MarkovChain(SORTED, FIRST),
        lambda: exonb.MarkovChain(SORTED).replace(initial=FIRST),
        lambda: exonb.MarkovChain(np.eye(2), pd.Series([1, 1, 0]).value_counts(normalize=True)),
        lambda: value(Inventory(9, 2, 1).continuous(PRICES, [0, 4]).replace(start=1), SORTED),
        lambda: ExoBandit(SORTED, FIRST),
        lambda: value(TAKINGS, shares(0, 0, 1, 3)),
        lambda: value(TAKINGS, shares(1, 2, 2, 3)),
        lambda: value(TAKINGS, pd.crosstab([0, 2, 5], [2, 5, 0], normalize="index")),
        lambda: value(Inventory(3, 2, 8).tabular(max_demand=2), shares(0, 1, 3)),
    ],
)
def test_labels_that_disagree_give_a_warning_at_the_users_line(work):
    with pytest.warns(UserWarning, match="labels of .* disagree") as caught:
        work()
    assert caught[0].filename == __file__


def test_labels_that_agree_or_are_missing_give_none():
    from_a_file = pd.DataFrame(KERNEL.to_numpy(), [1, 4, 9], ["1", "4", "9"])
    for problem, kernel in [
        (battery(), KERNEL),
        (battery(), KERNEL.to_numpy()),
        (battery(pd.Series([1, 4, 9])), KERNEL),
        (battery(pd.Series([1, 4, 9], [1.0, 4.0, 9.0])), from_a_file),
        (battery(PRICES[::-1]).replace(prices=[1, 4, 9]), KERNEL),
    ]:
        assert value(problem, kernel) == pytest.approx(12.24, abs=0.005)


def test_numbers_as_labels_give_none_if_they_are_the_states_or_the_problem_lists_its_own():
    assert value(TAKINGS, shares(0, 1, 2, 2)) == value(TAKINGS, FIRST[::-1]) == 1.25
    assert value(battery([1, 4, 9]), shares(1, 4, 9)) == value(battery(), [1 / 3] * 3)
    shop = Inventory(3, 1, 8).continuous([0, 1, 3], range(4)).replace(start=1)
    assert value(shop, shares(0, 1, 3, 3)) == 8 * 7 / 4


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array])
def test_sparse_kernels_are_accepted(kind):
    one = kind(KERNEL.to_numpy())
    wanted = value(battery(), KERNEL)
    assert value(battery(), one) == value(battery(), [KERNEL, *[one] * 6]) == wanted
    with pytest.raises(ValueError, match="kernel is too large"):
        exonb.MarkovChain(kind((10**5, 10**5)))


def test_a_ragged_kernel_is_refused_by_its_odd_part():
    with pytest.raises(ValueError, match=r"\[0\] has shape \(2, 2\), but kernel\[1\] has \(3, 3"):
        exonb.MarkovChain([np.eye(2), np.eye(3)])
    with pytest.raises(ValueError, match=r"but kernel\[1\]\[1\] has \(1,\)"):
        exonb.MarkovChain([np.eye(2), [[1, 0], [1]]])


def test_a_probability_that_rounds_to_below_zero_is_zero():
    assert exonb.MarkovChain([[0.9, 0.1, 1 - 0.9 - 0.1]] * 3).kernel.min() == 0
