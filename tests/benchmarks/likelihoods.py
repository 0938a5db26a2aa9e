"""Likelihood fits and cross-validation, against R's nlme and gstat.

``python -m tests.benchmarks.likelihoods`` compares ``neighbors=30`` with the exact fit.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks import peers
from tests.builders import points, xy
from xvario.models import Exponential, Nugget

MODEL = Nugget(0.2) + Exponential(1, 150)
_IN_R = {
    "nlme": "gls(z ~ 1, data, corExp(form = ~ x + y, nugget = TRUE))",
    "gstat": 'krige.cv(z ~ 1, ~ x + y, data, vgm(1, "Exp", 50, 0.2), verbose = FALSE)',
}


def field(count, waves=2000):
    """A field with the model's covariance in a 1000² square, as a sum of random waves."""
    random = np.random.default_rng(0)
    places = random.uniform(0, 1000, (count, 2))
    numbers = random.normal(size=(2, waves)) / np.abs(random.normal(size=waves)) / 50
    phases = random.uniform(0, 2 * np.pi, waves)
    parts = np.array_split(places, count // 500)
    z = np.concatenate([np.cos(part @ numbers + phases).sum(axis=1) for part in parts])
    return points(*places.T, z=z * np.sqrt(2 / waves) + random.normal(0, 0.2**0.5, count))


def fitting(count, **arguments):
    data = field(count)
    return lambda: data.vario.fit_likelihood("z", model="exponential", **arguments) and None


def validating(count):
    data = field(count)
    return lambda: data.vario.cross_validate("z", model=MODEL) and None


def in_r(package, count):
    """R starts and reads the data once, so a call times the work alone."""
    data = field(count)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.txt"
        np.savetxt(path, np.column_stack([*xy(data), data["z"]]), header="x y z", comments="")
        setup = f'library({package}); data <- read.table("{path}", header = TRUE)'
        return peers.in_r(setup, f"{{{_IN_R[package]}; 0}}")


if __name__ == "__main__":
    data = field(3000)
    exact, near = (
        data.vario.fit_likelihood("z", model="exponential", neighbors=each) for each in (None, 30)
    )
    for name in "nugget", "partial_sill", "range", "sill":
        width = exact[f"{name}_upper"] - exact[f"{name}_lower"]
        shift = abs(near[name] - exact[name]) / width
        print(f"{name}: {exact[name]:.4g} and {near[name]:.4g}, {shift:.1%} of the interval apart")
