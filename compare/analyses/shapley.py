"""Shapley values as weights on coalitions, so that their sampling error can be worked out too.

A player's value is what its joining adds, averaged over the orders in which all might join.
"""

import itertools
import math

import numpy as np

__all__ = ["Coalition", "shapley_weights"]

Coalition = frozenset[int]
_MOST_EXACT = 7
_ORDER_PAIRS = 8


def shapley_weights(players: int, seed: int) -> tuple[list[Coalition], np.ndarray]:
    """The coalitions to evaluate, from none to all, and weights: replicate × player × coalition.

    A few players have one exact replicate. More have several, each a random order and its reverse.
    In each, the players' values add up to the value of all, less the value of none.
    """
    everyone = range(players)
    if players <= _MOST_EXACT:
        replicates = [
            [
                (player, frozenset(others), 1 / (players * math.comb(players - 1, size)))
                for player in everyone
                for size in everyone
                for others in itertools.combinations(set(everyone) - {player}, size)
            ]
        ]
    else:
        generator = np.random.default_rng(seed)
        orders = [generator.permutation(players).tolist() for _ in range(_ORDER_PAIRS)]
        replicates = [
            [(way[i], frozenset(way[:i]), 0.5) for way in (order, order[::-1]) for i in everyone]
            for order in orders
        ]
    needed = {before for steps in replicates for _, before, _ in steps} | {frozenset(everyone)}
    coalitions = sorted(needed, key=lambda coalition: (len(coalition), sorted(coalition)))
    column = {coalition: i for i, coalition in enumerate(coalitions)}
    weights = np.zeros((len(replicates), players, len(coalitions)))
    for replicate, steps in enumerate(replicates):
        for player, before, share in steps:
            weights[replicate, player, column[before | {player}]] += share
            weights[replicate, player, column[before]] -= share
    return coalitions, weights
