"""The problems of `large.py`. Each maker returns the problem and its chain."""

import re
from pathlib import Path

import numpy as np

import exonb
from exonb._support.checks import Array

Instance = tuple[exonb.ExoMDP, exonb.MarkovChain]
Outcome = tuple[Array, Array]


def poisson(mean: float, size: int) -> Array:
    chances = np.cumprod([1, *(mean / np.arange(1, size))])
    return chances / chances.sum()


def sticky(size: int, stay: float = 0.6) -> exonb.MarkovChain:
    """A chain that stays put, or moves one level up or down."""
    kernel = stay * np.eye(size) + (1 - stay) / 2 * (np.eye(size, k=1) + np.eye(size, k=-1))
    return exonb.MarkovChain(kernel / kernel.sum(axis=1, keepdims=True))


def airline(legs: Array, fares: Array, seats: Array, chances: Array) -> Instance:
    """Request xi takes the seats `legs[xi]`, and comes at stage h with `chances[h, xi]`."""
    problem = exonb.ExoMDP(
        step=lambda x, a, xi: (x - a[:, None] * legs[xi], a * fares[xi]),
        feasible=lambda x, a, xi: (a[:, None] * legs[xi] <= x).all(axis=1),
        actions=[0, 1],
        decisions=len(chances),
        exogenous_states=len(fares),
        start=seats,
    )
    rows = np.vstack([chances[1:], chances[-1]])  # the closing stage's request is never served
    return problem, exonb.MarkovChain(rows[:, None], initial=chances[0])


def read_airline(path: Path) -> Instance:
    """One of Topaloglu's test problems. Trips between spokes pass through the hub, 0."""
    lines = [line for line in Path(path).read_text().splitlines() if line.strip()[:1] not in "#"]
    rows = [np.array(re.sub(r"\[.*?\]", " ", line).split(), float) for line in lines]
    flights = np.array(rows[2 : 2 + int(rows[1][0])])
    periods = int(rows[0][0])
    trips, chances = np.array(rows[3 + len(flights) : -periods]), np.array(rows[-periods:])[:, 1:]
    leaves = (trips[:, :1] == flights[:, 0]) & (flights[:, 1] == 0)
    arrives = (trips[:, 1:2] == flights[:, 1]) & (flights[:, 0] == 0)
    legs = np.vstack([leaves | arrives, np.zeros(len(flights))])  # the last request is none
    chances = np.column_stack([chances, (1 - chances.sum(axis=1)).clip(0)])
    return airline(legs, np.append(trips[:, 3], 0), flights[:, 2], chances)


def lost_sales(lead: int, penalty: float, weeks: int = 200, start: int = 5) -> Instance:
    """x is the stock on the shelf, and then the orders on their way, the oldest first."""

    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        left = np.maximum(x[:, 0] - xi_next, 0)
        following = np.column_stack([x[:, 1:], a])
        following[:, 0] += left
        return following, -left - penalty * np.maximum(xi_next - x[:, 0], 0)

    problem = exonb.ExoMDP(step, range(16), weeks, 21, np.full(lead, start))
    return problem, exonb.MarkovChain(poisson(5, 21))


def backorders(lead: int = 2, fee: float = 0) -> Instance:
    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        left = x[:, 0] - xi_next
        following = np.column_stack([x[:, 1:], a])
        following[:, 0] += left
        return following, -np.maximum(left, -9 * left) - fee * (a > 0)

    start = np.full(lead, 2)
    return exonb.ExoMDP(step, range(11), 20, 8, start), exonb.MarkovChain(poisson(2, 8))


def perishables(life: int = 3) -> Instance:
    """x is the stock by age, the oldest first. Customers take the oldest, and what is left rots."""

    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        stock = np.column_stack([x, a])
        left = np.diff(np.maximum(stock.cumsum(axis=1) - xi_next[:, None], 0), prepend=0)
        short = np.maximum(xi_next - stock.sum(axis=1), 0)
        return left[:, 1:], -7 * left[:, 0] - 5 * short - 0.5 * left.sum(axis=1) - 4 * (a > 0)

    start = np.zeros(life - 1)
    return exonb.ExoMDP(step, range(11), 30, 12, start), exonb.MarkovChain(poisson(3, 12))


def dams(count: int = 3, size: int = 8) -> Instance:
    """Each dam releases into the next. xi sets the price, which is high when little rain falls."""
    prices, rain = np.array([9, 5, 3, 2]), np.array([0, 1, 1, 3])
    releases = np.indices([3] * count).reshape(count, -1).T

    def step(x: Array, a: Array, xi: Array, xi_next: Array) -> Outcome:
        inflow = np.column_stack([rain[xi_next], a[:, :-1]])
        return np.minimum(x - a + inflow, size), prices[xi] * (a * np.arange(1, count + 1)).sum(1)

    problem = exonb.ExoMDP(
        step, releases, 24, 4, np.full(count, 2), feasible=lambda x, a: (a <= x).all(axis=1)
    )
    return problem, sticky(4)


def shop(fee: float = 30) -> Instance:
    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        sales = np.minimum(x + a, xi_next)
        return x + a - sales, 8 * sales - fee * (a > 0) - 2 * a - (x + a)

    problem = exonb.ExoMDP(step, range(41), 30, 20, 0, feasible=lambda x, a: x + a <= 40)
    return problem, exonb.MarkovChain(poisson(7, 20))


def queues() -> Instance:
    """One server, and three queues of unequal cost. xi says which gets a customer, if any."""

    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        waiting = (np.maximum(x - np.eye(3)[a], 0) + np.eye(4, 3)[xi_next]).clip(0, 8)
        return waiting, -(waiting * [1, 2, 4]).sum(axis=1)

    return exonb.ExoMDP(step, range(3), 40, 4, [3, 3, 3]), exonb.MarkovChain([0.3, 0.3, 0.3, 0.1])


def fishery() -> Instance:
    """What is not caught grows towards 200, at a rate that xi sets."""
    growth = np.array([0.1, 0.3, 0.5])

    def step(x: Array, a: Array, xi_next: Array) -> Outcome:
        return np.rint((x - a) * (1 + growth[xi_next] * (1 - (x - a) / 200))), a

    problem = exonb.ExoMDP(step, range(0, 61, 3), 30, 3, 40, lambda x, a: a <= x, discount=0.97)
    return problem, sticky(3)


def small_airline() -> Instance:
    """Three legs in a row, and every trip along them, at a low fare early and a high one late."""
    trips = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1], [1, 1, 1]])
    fares = np.sqrt(trips.sum(axis=1))
    late = np.linspace(0, 0.7, 50)[:, None].repeat(len(trips), axis=1)
    chances = np.hstack([1 - late, late]) / len(trips)
    return airline(np.vstack([trips] * 2), np.append(fares, 4 * fares), np.full(3, 14), chances)
