"""Kriging and likelihoods straight from the textbook, with dense inverses."""

import numpy as np

from tests.builders import points


def covariance(model, x, y):
    """The nugget is on the diagonal alone. A model on the sphere takes degrees."""
    east, north = x - x[:, None], y - y[:, None]
    distance = np.hypot(east, north)
    if model.radius:
        lon, lat = np.radians(east), np.radians(y)
        half = np.sin(np.radians(north) / 2) ** 2
        half = half + np.cos(lat) * np.cos(lat[:, None]) * np.sin(lon / 2) ** 2
        distance = 2 * model.radius * np.arcsin(np.sqrt(half))
    matrix = model.covariance(distance, np.degrees(np.arctan2(east, north)))
    return matrix - model.nugget * ((distance == 0) & ~np.eye(len(x), dtype=bool))


def field(model, count, seed=0, side=100.0):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, side, (2, count))
    z = np.linalg.cholesky(covariance(model, x, y)) @ random.normal(size=count)
    return points(x, y, z=z)


def leave_one_out(matrix, terms, values, neighbors=None):
    """Solve each site's kriging system. Return the errors and their standard errors."""
    errors, variances = [], []
    for site in range(len(values)):
        rest = np.delete(np.arange(len(values)), site) if neighbors is None else neighbors[site]
        zeros = np.zeros((terms.shape[1],) * 2)
        system = np.block([[matrix[np.ix_(rest, rest)], terms[rest]], [terms[rest].T, zeros]])
        side = np.concatenate([matrix[rest, site], terms[site]])
        weights = np.linalg.solve(system, side)
        errors.append(values[site] - weights[: len(rest)] @ values[rest])
        variances.append(matrix[site, site] - weights @ side)
    return np.array(errors), np.sqrt(variances)
