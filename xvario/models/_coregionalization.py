"""The linear model of coregionalisation, and the curve that it gives to two of its variables."""

from __future__ import annotations

import copy
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xvario._arrays import Floats
from xvario._checks import is_list
from xvario._messages import listing, suggestion
from xvario.models._model import Model, Structure, Sum

#: How far a matrix of correlations may be from valid, through rounding.
_ROUNDING = 1e-10
#: gstat refuses a singular matrix. For it, cross terms shrink by the first share, and each of a
#: variable's own sills is at least the second share of their total.
_SHRINKAGE, _LEAST_SILL = 1e-9, 1e-15
_TRANSFORMS_IN_R = ("log", "log10", "log1p", "sqrt")


class Coregionalization:
    """A model of several variables, which share their structures but not the structures' sills.

    Parameters
    ----------
    variables : list of str
        The names, in the order of the matrices' rows.
    model : Model
        The structures, nugget included, usually each with a partial sill of 1.
    sills : list of matrices
        For each structure, what it is multiplied by for any two variables. Each matrix must be
        symmetric and positive semi-definite, which makes the model valid for cokriging.

    Examples
    --------
    >>> from xvario.models import Coregionalization, Nugget, Spherical
    >>> sills = [[[1, 0], [0, 1]], [[4, -2], [-2, 3]]]
    >>> model = Coregionalization(["clay", "sand"], Nugget(1) + Spherical(1, 10), sills)
    >>> model(20)
    array([[ 5., -2.],
           [-2.,  4.]])
    >>> model["clay", "sand"]
    Nugget(partial_sill=0) + Spherical(partial_sill=-2, range=10)
    """

    _variables: tuple[str, ...]
    _model: Model
    _sills: Floats
    #: What a fit says was done to the values: their transform, trend and covariates.
    _treatment: Mapping[str, str]

    def __init__(self, variables: Sequence[str], model: Model, sills: ArrayLike) -> None:
        names = tuple(map(str, variables)) if is_list(variables) else ()
        if not 0 < len(names) == len(set(names)):
            raise ValueError(f"variables={variables!r} is no list of names. Name each one once.")
        if not isinstance(model, Model) or isinstance(model, _CrossCurve):
            raise TypeError(f"model={model!r} will not do. Give one like Nugget(1) + Wave(1, 50).")
        own = np.array([getattr(part, part._amplitude) for part in model.structures])
        matrices = _checked_sills(sills, model, len(names)) * own[:, None, None]
        matrices.flags.writeable = False
        unit = with_amplitudes(model, np.ones(own.size))
        vars(self).update(_variables=names, _model=unit, _sills=matrices, _treatment={})

    @property
    def variables(self) -> tuple[str, ...]:
        """The names, in the order of the matrices' rows and columns."""
        return self._variables

    @property
    def structures(self) -> tuple[Structure, ...]:
        """The shared structures, nuggets included, each with a partial sill or slope of 1."""
        return self._model.structures

    @property
    def dimensions(self) -> int:
        """2 or 3, as for a `Model`."""
        return self._model.dimensions

    @property
    def sills(self) -> Floats:
        """The matrix of each of the `structures`."""
        return self._sills

    def __getitem__(self, names: str | tuple[str, str]) -> Model:
        """The model of one variable, or the cross-variogram of two, whose sills may be negative."""
        pair = names if isinstance(names, tuple) else (names, names)
        if len(pair) != 2:
            raise KeyError(f"{names!r} is not two variables. Write it like model['a', 'b'].")
        for name in pair:
            if name not in self._variables:
                raise KeyError(f"No variable {name!r}. {suggestion(name, self._variables)}")
        i, j = map(self._variables.index, pair)
        return with_amplitudes(self._model, self._sills[:, i, j], cross=i != j)

    # Otherwise Python would iterate by asking for the variables 0, 1, 2 and so on.
    __iter__ = None

    def __call__(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        """The matrices of semivariances, with the arguments of `Model`.

        They take the last two axes, which for a DataArray are ``variable`` and ``other_variable``.
        """
        return self._matrices("__call__", h, azimuth, dip)

    def covariance(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        """The matrices of covariances, with the same arguments."""
        return self._matrices("covariance", h, azimuth, dip)

    def to_gstat(
        self, data: str = "data", formula: str | None = None, *, dimensions: int | None = None
    ) -> str:
        """R code that makes the gstat object ``g``, for cokriging with ``predict(g, places)``.

        Parameters
        ----------
        data : str
            The name of the sf or sp object in R that has a column for each variable. Names are
            spelled as R spells them on reading: ``"log zinc"`` becomes ``log.zinc``.
        formula : str, optional
            The formula of each variable, with ``{}`` for its name, such as ``"log({}) ~ dist"``.
            By default it has a constant mean, and the transform of the fit.
        dimensions : {2, 3}, optional
            Where the cokriging is done. By default the model's own `dimensions`.

        Examples
        --------
        >>> from xvario.models import Coregionalization, Nugget
        >>> print(Coregionalization(["a"], Nugget(1), [[[2]]]).to_gstat("soil"))
        g <- gstat(NULL, "a", a ~ 1, data = soil[!is.na(soil[["a"]]), ])
        g <- gstat(g, "a", model = vgm(psill = 2.0, model = "Nug", range = 0))
        """
        formula = self._formula() if formula is None else formula
        if "{}" not in formula or "~" not in formula:
            raise ValueError(f"formula={formula!r} lacks {{}} or ~. Write it like 'log({{}}) ~ 1'.")
        names = _names_in_r(self._variables)
        ids, lines = [f'"{name}"' for name in names], []
        for number, name in enumerate(ids):
            own = formula.replace("{}", names[number])
            rows = f"{data}[!is.na({data}[[{name}]]), ]"
            lines.append(f"g <- gstat({'g' if number else 'NULL'}, {name}, {own}, data = {rows})")
        for i, j in itertools.combinations_with_replacement(range(len(ids)), 2):
            sills = self._sills[:, i, j]
            sills = sills.clip(_LEAST_SILL * sills.sum()) if i == j else sills * (1 - _SHRINKAGE)
            which = ids[i] if i == j else f"c({ids[i]}, {ids[j]})"
            vgm = with_amplitudes(self._model, sills).to_gstat(dimensions=dimensions)
            lines.append(f"g <- gstat(g, {which}, model = {vgm})")
        return "\n".join(lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coregionalization) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model is immutable, so {name!r} cannot be set. Make a new one.")

    def __repr__(self) -> str:
        sills = np.array2string(self._sills, separator=", ", formatter={"all": "{:.6g}".format})
        return f"Coregionalization({list(self._variables)}, {self._model!r},\n{sills})"

    def _identity(self) -> tuple[object, ...]:
        return self._variables, self._model, *self._sills.flat

    def _matrices(self, method: str, h: ArrayLike, *angles: ArrayLike | None) -> Any:
        names = list(self._variables)
        rows = [[getattr(self[a, b], method)(h, *angles) for b in names] for a in names]
        if not isinstance(rows[0][0], xr.DataArray):
            return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
        joined = xr.concat([xr.concat(row, "other_variable") for row in rows], "variable")
        labelled = joined.assign_coords(variable=names, other_variable=names)
        return labelled.transpose(..., "variable", "other_variable")

    def _formula(self) -> str:
        done = {name: each for name, each in self._treatment.items() if each != "constant"}
        transform = done.pop("transform") if done.get("transform") in _TRANSFORMS_IN_R else None
        if done:
            treatment = " and ".join(f"{name}={each!r}" for name, each in done.items())
            raise ValueError(
                f"The model is of values after {treatment}, and gstat must be told the same. Give "
                "it in R's words, as in formula='{} ~ x + y', or '{} ~ 1' if the columns are ready."
            )
        return f"{transform}({{}}) ~ 1" if transform else "{} ~ 1"


class _CrossCurve(Sum):
    """The cross-variogram of two variables. It may be negative, so it is no variogram model."""

    def _refuse(self, *arguments: object, **named: object) -> NoReturn:
        raise ValueError(
            "This is the cross-variogram of two variables, which may be negative and is no model "
            "for kriging. Take the model of one variable, or to_gstat() of the Coregionalization."
        )

    to_gstools = to_pykrige = _refuse
    effective_range = property(_refuse)


def with_amplitudes(model: Model, amplitudes: ArrayLike, cross: bool = False) -> Model:
    """The model with these partial sills or slopes, which for a ``cross`` term have any sign."""
    structures = tuple(map(copy.copy, model.structures))
    for part, amplitude in zip(structures, np.ravel(amplitudes), strict=True):
        vars(part)[part._amplitude] = float(amplitude)
    return (_CrossCurve if cross else Sum)(structures, model._sphere, model._fitted_in)


def _names_in_r(names: Sequence[str]) -> list[str]:
    """gstat takes no others, even in backquotes."""
    plain = [re.sub(r"[^\w.]", ".", re.sub(r"^(?![^\W\d_]|\.\D)", "X", each)) for each in names]
    if len(set(plain)) < len(plain):
        raise ValueError(f"In R the variables are {listing(plain)}, which repeats one. Rename it.")
    return plain


def _checked_sills(given: ArrayLike, model: Model, size: int) -> Floats:
    shape = len(model.structures), size, size
    try:
        sills = np.array(given, dtype=float)
    except (TypeError, ValueError):
        sills = np.empty(0)
    if sills.shape != shape or not np.isfinite(sills).all():
        raise ValueError(
            f"sills= must be finite numbers of shape {shape}: for each structure of the model, "
            "nugget included, a matrix with a row and a column for each variable."
        )
    for part, matrix in zip(model.structures, sills, strict=True):
        # As correlations, variables of any size are judged alike.
        deviations = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
        with np.errstate(over="ignore"):
            correlations = (matrix / deviations / deviations[:, None]).clip(-2, 2)
        skew = np.abs(correlations - correlations.T).max()
        if max(skew, -np.linalg.eigvalsh(correlations)[0]) > _ROUNDING:
            raise ValueError(
                f"The matrix of {part!r}, with the rows {listing(matrix.tolist(), 3)}, is not "
                "symmetric and positive semi-definite, so cokriging could give negative variances. "
                "Weaken its cross terms, or fit a cross_variogram of all the variables."
            )
    return (sills + sills.mT) / 2
