"""Measures for induced tags, from a table of counts by [gold tag, induced tag]."""

import numpy as np

from hmmtag.common.arrays import Floats, appended


def many_to_one(table: Floats) -> float:
    """Accuracy when each induced tag stands for its commonest gold tag."""
    return float(table.max(axis=0).sum() / table.sum())


def one_to_one(table: Floats) -> float:
    """Accuracy under the best assignment in which no two induced tags stand for the same gold tag."""
    costs = -(table if len(table) <= table.shape[1] else table.T)
    rows, columns = costs.shape
    # The Hungarian method by shortest augmenting paths. The extra last column is each search's starting point.
    row_prices, column_prices, holder = np.zeros(rows), np.zeros(columns + 1), np.full(columns + 1, -1)
    for row in range(rows):
        holder[columns], column = row, columns
        distance, came_from, visited = (
            np.full(columns + 1, np.inf),
            np.zeros(columns + 1, int),
            np.zeros(columns + 1, bool),
        )
        while holder[column] >= 0:
            visited[column] = True
            reduced = appended(costs[holder[column]] - row_prices[holder[column]] - column_prices[:-1], np.inf)
            closer = ~visited & (reduced < distance)
            distance[closer], came_from[closer] = reduced[closer], column
            column = int(np.where(visited, np.inf, distance).argmin())
            step = distance[column]
            row_prices[holder[visited]] += step
            column_prices[visited] -= step
            distance[~visited] -= step
        while column != columns:
            holder[column], column = holder[came_from[column]], came_from[column]
    held = np.flatnonzero(holder[:-1] >= 0)
    return float(-costs[holder[held], held].sum() / table.sum())


def v_measure(table: Floats) -> float:
    """The harmonic mean of homogeneity and completeness (Rosenberg and Hirschberg)."""

    def entropy(counts: Floats) -> float:
        shares = counts[counts > 0] / counts.sum()
        return float(-(shares * np.log(shares)).sum())

    separate = entropy(table.sum(axis=0)) + entropy(table.sum(axis=1))
    return max(0.0, 2 * (separate - entropy(table)) / separate) if separate else 1.0
