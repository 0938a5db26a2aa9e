"""Fitting models.

Every kind of fit takes the same path, and only its objective is its own:

- ``arguments`` turns ``model=``, ``fixed=`` and ``metric=`` into candidate ``forms``.
- ``unknowns`` gives a form's free parameters and their bounds.
- ``steps`` has an objective minimised for each step, and derives the sill and the status.
- ``dataset`` labels the answers, and ``restore`` makes a model of one of them.

``variogram`` takes this path for a result's bins. Its objective is in ``least_squares``, which uses
the ``solvers``, averages over the ``fans`` of the bins, and takes intervals from ``refits`` where
the variogram has simulations. ``space_time`` extends the forms and the bins with time lags. For the
matrix of several variables the objective is in ``coregionalization``, which uses ``semidefinite``.

A fit to the sites themselves, such as `xvario._likelihood.fit`, runs in a pipeline job. It makes a
`steps.Objective` of each group for `fit_best`, and ``in_pipeline`` carries the answers back.
"""

from xvario._fitting.coregionalization import MATRIX
from xvario._fitting.dataset import kind_of, require_one_length_unit
from xvario._fitting.restore import fitted_model, model_or_none, only_models
from xvario._fitting.steps import GUESSED
from xvario._fitting.variogram import fit

__all__ = [
    "GUESSED",
    "MATRIX",
    "fit",
    "fitted_model",
    "kind_of",
    "model_or_none",
    "only_models",
    "require_one_length_unit",
]
