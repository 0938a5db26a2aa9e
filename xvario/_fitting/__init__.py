"""Fitting models.

Every kind of fit takes the same path, and only its objective is its own:

- ``arguments`` turns ``model=``, ``fixed=`` and ``metric=`` into candidate ``forms``.
- ``unknowns`` gives a form's free parameters and their bounds.
- ``steps`` has an objective minimised for each step, and derives the sill and the status.
- ``dataset`` labels the answers, and ``restore`` makes a model of one of them.

``variogram`` takes this path with the objective in ``least_squares``, which uses the ``solvers``
and averages over the ``fans`` of the bins,
and takes intervals from ``refits`` where the variogram has simulations. ``space_time`` extends
it with time lags, and ``by_kind`` chooses between the two. For the matrix of several variables
the objective is in ``coregionalization``, which uses ``semidefinite``.

A fit to the sites themselves runs in a pipeline job, and takes the path like this:

1. ``parse_candidates`` checks the arguments. ``FitVariables(candidates, intervals=, own=,
   own_coords=)`` declares what is reported, and ``in_pipeline.job_shapes`` gives the job's shapes.
2. The job's ``start`` makes a ``steps.Objective`` of its group, calls ``fit_best`` on the forms of
   each model, and returns ``job_arrays`` of those tables. The objective's ``distance`` and
   ``pairs`` need only sum up the pairs: they set the statuses.
3. The objective's ``minimise`` searches the ``axes`` of the ``Unknowns`` within their ``limits``,
   turns a point into parameters with ``values``, and finds the ``linear`` ones in its own way.
   ``Form.unit_curves`` gives each term's curve for any distances and angles.
4. Its ``assess`` returns its own variables under ``(0, name)``, and the ends of intervals under
   the ``interval_keys`` of ``Unknowns.estimated``. To hold a parameter, add it to ``Form.fixed``.
5. ``job_dataset`` labels what ``Study.run`` returns.
"""

from xvario._fitting.by_kind import fit
from xvario._fitting.coregionalization import MATRIX
from xvario._fitting.dataset import kind_of, require_one_length_unit
from xvario._fitting.restore import fitted_model, model_or_none, only_models
from xvario._fitting.steps import GUESSED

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
