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


def log_likelihood(matrix, terms, values, restricted=True):
    """Return it with the effects and their standard errors."""
    inverse = np.linalg.inv(matrix)
    information = terms.T @ inverse @ terms
    effects = np.linalg.solve(information, terms.T @ inverse @ values)
    residuals = values - terms @ effects
    deviance = (len(values) - restricted * terms.shape[1]) * np.log(2 * np.pi)
    deviance += np.linalg.slogdet(matrix)[1] + restricted * np.linalg.slogdet(information)[1]
    deviance += residuals @ inverse @ residuals
    return -deviance / 2, effects, np.sqrt(np.diag(np.linalg.inv(information)))


def vecchia(matrix, x, y, order, count):
    """The covariance matrix under which each site depends on its nearest earlier ones alone."""
    root = np.zeros_like(matrix)
    for rank, site in enumerate(order):
        before = order[:rank]
        near = before[np.hypot(x[before] - x[site], y[before] - y[site]).argsort()[:count]]
        weights = np.linalg.solve(matrix[np.ix_(near, near)], matrix[near, site])
        root[site, site], root[site, near] = 1, -weights
        root[site] /= np.sqrt(matrix[site, site] - weights @ matrix[near, site])
    return np.linalg.inv(root.T @ root)


def region_on_a_grid(family, x, y, values, ranges, restricted):
    """The top likelihood, and each parameter's extremes among the models within 3.84 / 2 of it."""
    shares, sills = np.linspace(1e-6, 1, 101)[:, None], values.var() * np.geomspace(0.2, 8, 300)
    distance, deviances = np.hypot(x - x[:, None], y - y[:, None]), []
    for length in ranges:
        roots, vectors = np.linalg.eigh(family(1, length).covariance(distance))
        one, z, roots = vectors.sum(axis=0), values @ vectors, shares + (1 - shares) * abs(roots)
        oo, oz, zz = ((each / roots).sum(1, keepdims=True) for each in (one**2, one * z, z**2))
        deviances.append(
            (len(x) - restricted) * np.log(2 * np.pi * sills)
            + (np.log(roots).sum(1, keepdims=True) + restricted * np.log(oo))
            + (zz - oz**2 / oo) / sills
        )
    length, share, sill = np.nonzero(np.array(deviances) <= np.min(deviances) + 3.841459)
    sill, share = sills[sill], shares[share, 0]
    inside = {"range": ranges[length], "sill": sill}
    inside |= {"nugget": share * sill, "partial_sill": (1 - share) * sill}
    return -np.min(deviances) / 2, {name: (v.min(), v.max()) for name, v in inside.items()}
