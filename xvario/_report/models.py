"""The section that fits models in two ways, and compares them by cross-validation."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xvario._report.page import number
from xvario._report.remedies import REMEDIES
from xvario._report.script import Code
from xvario._report.study import Study

#: A likelihood and a cross-validation take time as the cube of the sites. Past the first of each
#: pair of numbers, they take a sample of the second.
_FOR_LIKELIHOOD, _FOR_VALIDATION = (500, 300), (1_000, 1_000)
#: The mean z² within which a model's own error estimates are about right.
_HONEST = (2 / 3, 1.5)
#: An RMSE within this factor of another makes no practical difference.
_SAME_ERROR = 1.02
#: A sill this many times the highest point no longer follows the variogram.
_SILL_ABOVE = 1.15
#: What each of the script's fits is fitted to.
_WAYS = {
    "fitted": "the variogram",
    "likely": "the values",
    "stretched": "the directions",
    "layered": "the dips",
}
_CURVES = {"stretched": "by_direction", "layered": "by_dip"}


class Candidate(NamedTuple):
    #: The script's name for the fits that it is among, and the code that picks it out.
    group: str
    code: str
    fit: xr.Dataset

    def levels_off(self, variogram: xr.Dataset) -> bool:
        """Tell whether the data bound its range, and it levels off among the variogram's points."""
        unbounded = np.isinf(self.fit.get("range_upper", 0)).any()
        within = self.fit["effective_range"] <= variogram["lag_upper"].max()
        among = self.fit["sill"] <= _SILL_ABOVE * variogram["semivariance"].max()
        return bool(within and among and not unbounded)

    @property
    def name(self) -> str:
        return str(self.fit["model_name"].item())

    @property
    def anisotropy(self) -> str:
        """The words that follow its range."""
        if self.group not in _CURVES or self.fit["nugget"].isnull():
            return ""
        if self.group == "layered":
            return f", × {number(float(self.fit['vertical_ratio']), 2)} vertically"
        return f" towards {self.fit['azimuth']:.0f}°, × {self.fit['ratio']:.2f} across"

    @property
    def status(self) -> str:
        return str(self.fit["status"].item())


def compare_models(study: Study) -> None:
    study.begin("Models", "models")
    study.section.say(
        "Kriging needs a smooth curve, a model, in place of the points. Each model is fitted to "
        "the variogram, as most GIS programs do, and to the values themselves by likelihood, which "
        "gives the 95 % intervals in brackets. An interval that ends in ∞ means that the data set "
        "no upper limit."
    )
    with study.attempt("Models"):
        study.require_sites()
        candidates = _fit(study)
        header = ["Model", "Fitted to", *parameter_titles(study), "Status"]
        study.section.table(header, map(_row, candidates))
        explain_statuses(study, [each.status for each in candidates])
        study.section.heading("Cross-validation")
        with study.attempt("Cross-validation"):
            _validate(study, [each for each in candidates if each.fit["nugget"].notnull()])


def _fit(study: Study) -> list[Candidate]:
    models = study.models
    study.fit("fitted", "variogram", model=models)
    with study.attempt("Intervals"):
        sample = study.sample(*_FOR_LIKELIHOOD)
        study.compute("likely", "fit_likelihood", study.cells, model=models, sample=sample)
        if sample:
            study.note(
                f"The fits to the values take a random sample of {sample} sites, so their "
                "intervals are wider than all the data would give."
            )
    candidates = [
        Candidate(group, f"{group}.isel(variogram_model={n})", fits.isel(variogram_model=n))
        for group in ("fitted", "likely")
        if group in study.script
        for fits in [study.script[group]]
        for n in range(len(models))
    ]
    # Kriging takes no anisotropy on the globe, and in three dimensions depth matters most.
    group = "layered" if "z" in study.options else "stretched"
    if group in study.script and study.variogram["metric"] == "euclidean":
        candidates.append(Candidate(group, group, study.script[group]))
    return candidates


def parameter_titles(study: Study) -> list[str]:
    unit = f" ({study.length_unit})" if study.length_unit else ""
    return ["Nugget", "Sill", f"Range{unit}"]


def parameter_texts(fit: xr.Dataset) -> list[str]:
    """Write the parameters that `parameter_titles` names."""
    return [_with_interval(fit, name) for name in ("nugget", "sill", "range")]


def _row(candidate: Candidate) -> list[str]:
    cells = parameter_texts(candidate.fit)
    cells[-1] += candidate.anisotropy
    return [candidate.name, _WAYS[candidate.group], *cells, candidate.status]


def _with_interval(fit: xr.Dataset, name: str) -> str:
    """Write a parameter and any interval; that of a nested model, for each structure."""
    columns = (np.ravel(fit.get(name + end, np.nan)) for end in ("", "_lower", "_upper"))
    texts = [
        number(value) + ("" if np.isnan(lower) else f" ({number(lower)} to {number(upper)})")
        for value, lower, upper in np.broadcast(*columns)
        if not np.isnan(value)
    ]
    return " and ".join(texts) or "–"


def explain_statuses(study: Study, statuses: list[str]) -> None:
    for status in dict.fromkeys(each for each in statuses if each in REMEDIES):
        study.note(f"{status.capitalize()}: {REMEDIES[status]}")


def _validate(study: Study, candidates: list[Candidate]) -> None:
    if not candidates:
        raise ValueError("No model could be fitted.")
    sample = study.sample(*_FOR_VALIDATION)
    study.script.run("\n".join(["fits = [", *(f"    {each.code}," for each in candidates), "]"]))
    check = study.compute("check", "cross_validate", study.cells, model=Code("fits"), sample=sample)
    study.section.say(
        "Each site is hidden in turn, and predicted from the others by kriging. The lower the "
        "typical error (RMSE), the better the model predicts. The mean z² is near 1 if the model "
        "also judges its own errors well; above 1 it claims too much precision."
    )
    if sample:
        study.note(
            f"This takes a random sample of {sample:,} sites. They lie farther apart than the "
            "data, so the errors are larger than all the data would give."
        )
    if check["rmse"].isnull().all():
        raise ValueError(f"No model could be checked: {check['status'].values[0]}.")
    squares = (check["error"] ** 2).transpose("variogram_model", ...).values
    best = _choose(study, candidates, squares)
    errors, z_squares = check["rmse"].values, check["mean_squared_z"].values
    close = _as_good(squares, int(np.nanargmin(errors)))
    verdicts = np.select(
        [errors == np.nanmin(errors), np.isnan(errors), close],
        ["the lowest", "not checked", "about as good"],
        "worse",
    )
    rows = [
        [each.name, _WAYS[each.group], number(rmse), number(z), verdict]
        for each, rmse, z, verdict in zip(candidates, errors, z_squares, verdicts, strict=True)
    ]
    study.section.table(["Model", "Fitted to", "RMSE", "Mean z²", "Its RMSE is"], rows, best)
    _present(study, candidates[best], best, int(close.sum()) - int(close[best]))


def _as_good(squares: np.ndarray, best: int) -> np.ndarray:
    """Tell which models' squared errors exceed the best's only by chance, or by a trifle."""
    squares = squares[:, ~np.isnan(squares[best])]
    excess = squares - squares[best]
    by_chance = 2 * excess.std(axis=1) / np.sqrt(excess.shape[1])
    trifle = squares[best].mean() * (_SAME_ERROR**2 - 1)
    means = excess.mean(axis=1)
    return np.asarray(means <= means[means <= np.maximum(by_chance, trifle)].max())


def _choose(study: Study, candidates: list[Candidate], squares: np.ndarray) -> int:
    """Of the models that predict about as well as the best, prefer the sound and the simple.

    A sample tells little of short distances, so then the closest fit to the variogram decides.
    """
    errors = np.ma.masked_invalid(squares).mean(axis=1).filled(np.inf)
    close, sampled = _as_good(squares, int(errors.argmin())), study.sample(*_FOR_LIKELIHOOD)

    def rank(place: int) -> tuple[object, ...]:
        each = candidates[place]
        faults = np.isinf(errors[place]), not close[place], each.status != "ok"
        by_variogram = sampled and each.group == "fitted"
        score = float(each.fit["loss"]) if by_variogram else errors[place]
        settled = bool(sampled) or each.levels_off(study.variogram)
        return *faults, each.group in _CURVES, not by_variogram, not settled, score

    return min(range(len(candidates)), key=rank)


def _present(study: Study, chosen: Candidate, place: int, rivals: int) -> None:
    study.script.run(
        f"best = fits[{place}]", f"best_check = check.isel(variogram_model={place}, drop=True)"
    )
    study.find("Model", *_advice(study, chosen, rivals))
    curves = _CURVES.get(chosen.group, "variogram")
    caption = "It should follow the points, above all at short distances."
    study.plot(curves, "The suggested model", caption, model=Code("best"))
    study.plot(
        "best_check",
        "Its predictions",
        "Observed and predicted values should lie along the diagonal. The z-scores, which are the "
        "errors in units of their expected size, should follow the bell curve and show no pattern "
        "on the map.",
    )


def _advice(study: Study, chosen: Candidate, rivals: int) -> tuple[str, str]:
    fit, z = chosen.fit, float(study.script["best_check"]["mean_squared_z"])
    nugget, sill, reach = parameter_texts(fit)
    text = (
        f"The suggested model is {chosen.name}, fitted to {_WAYS[chosen.group]}: nugget {nugget}, "
        f"sill {sill}, range {f'{reach} {study.length_unit}'.rstrip()}"
    )
    text += f"{chosen.anisotropy}."
    if rivals:
        text += f" Of the others, {rivals} predict{'s' * (rivals == 1)} about as well."
    longest_lag = study.variogram["lag_upper"].max()
    unsettled = "no sill within the lags" * bool(fit["effective_range"] > longest_lag)
    doubts = [REMEDIES[each] for each in (chosen.status, unsettled) if each in REMEDIES][:1]
    if not _HONEST[0] < z < _HONEST[1]:
        size = "small" if z > 1 else "large"
        doubts.append(f"Its own estimates of error are too {size} (mean z² {number(z)}).")
    return " ".join([text, *doubts]), "advice" if doubts else "fine"
