"""Fitting models.

Every kind of fit takes the same path, and only its objective is its own:

- ``arguments`` turns ``model=``, ``fixed=`` and ``metric=`` into candidate ``forms``.
- ``unknowns`` gives a form's free parameters and their bounds.
- ``steps`` has an objective minimised for each step, and derives the sill and the status.
- ``dataset`` labels the answers, and ``restore`` makes a model of one of them.

``variogram`` takes this path with the objective in ``least_squares``, which uses the ``solvers``.
"""

from xvario._fitting.dataset import kind_of
from xvario._fitting.restore import fitted_model, model_or_none
from xvario._fitting.steps import GUESSED
from xvario._fitting.variogram import fit

__all__ = ["GUESSED", "fit", "fitted_model", "kind_of", "model_or_none"]
