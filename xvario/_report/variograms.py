"""The sections on the variogram: classical and robust, by direction, and by step."""

import math

import numpy as np
import xarray as xr

from xvario._report.page import number
from xvario._report.script import Code, call
from xvario._report.study import BINNING, DIRECTIONS, Study

#: The classical curve is far from the robust one if it is this many times as high.
_FAR_ABOVE = 1.5
#: The shortest range over the longest, under which direction matters.
_CLEAR_RATIO = 0.6
_SITES_TO_BE_SURE = 1_000
#: The variogram map takes no budget of pairs, so it takes at most this many sites.
_SITES_FOR_MAP = 20_000
#: A thinned grid serves the map if this many of its cells lie within the map's reach.
_CELLS_IN_REACH = 10
_PAIRS_PER_SMALL_BIN = 30_000
_BEARINGS = ("north–south", "northeast–southwest", "east–west", "northwest–southeast")


def show_variogram(study: Study) -> None:
    study.begin("The variogram", "variogram")
    study.section.say(
        "A variogram shows how much two values differ (half their mean squared difference, the "
        "semivariance) against the distance between them. It starts at the nugget, which is noise "
        "and variation finer than the sampling. It rises to a plateau, the sill. The distance at "
        "which it gets there is the range: sites farther apart tell nothing about each other."
    )
    _note_budget(study, study.variogram)
    if "bins" in study.lags:
        study.note(
            "The classes widen with distance, on a logarithmic axis, so that short ones show."
        )
    with study.attempt("Robust variogram"):
        _compare_estimators(study)
        return
    with study.attempt("Variogram"):
        study.plot("variogram", "The variogram", "Larger markers have more pairs.")


def _note_budget(study: Study, variogram: xr.Dataset) -> None:
    if "pairs_total" in variogram and (variogram["pairs"] < variogram["pairs_total"]).any():
        study.note(
            f"The data are large, so each distance class has at most about "
            f"{variogram.attrs['pairs_per_bin']:,} pairs, drawn at random: "
            f"{int(variogram['pairs'].sum()):,} of {int(variogram['pairs_total'].sum()):,} in all. "
            "--pairs-per-bin changes that."
        )


def _compare_estimators(study: Study) -> None:
    asked = np.ravel(study.options.get("estimator", [])).tolist()
    # A median takes no weights.
    name = "cressie_hawkins" if "weights" in study.options else "dowd"
    names = list(dict.fromkeys(["classical", *asked, name]))
    both = study.compute("estimators", "variogram", estimator=names)["semivariance"]
    if both.isnull().all():
        raise ValueError("No two sites lie within the longest lag. Give a longer --max-lag.")
    study.plot(
        "estimators",
        "The classical and a robust variogram",
        "A robust one resists a few extreme values, which can lift the classical one by far. "
        "Larger markers have more pairs behind them, and hollow ones too few to trust.",
        variance=True,
    )
    classical, robust = both.sel(estimator="classical"), both.sel(estimator=name)
    if not robust.median() > 0:
        text = "Most pairs have equal values, so the robust variogram is 0 and tells nothing."
        study.find("Variogram", text, "advice")
        return
    # The short distances matter most to kriging.
    ratios = (classical / robust.where(robust > 0)).dropna("lag")
    ratio = float(ratios[: max(3, ratios.size // 2)].median())
    text = f"At the shorter distances the classical variogram is {ratio:.1f} times the robust one."
    if ratio > _FAR_ABOVE:
        text = (
            f"{text} A minority of large differences drives it: a sign of skew, outliers or sharp "
            "borders."
        )
        study.find("Variogram", text, "advice")
    else:
        study.find("Variogram", f"{text} Up to {_FAR_ABOVE} is no cause for concern.")


def show_directions(study: Study) -> None:
    study.begin("Directions", "directions")
    study.section.say(
        "Values may stay alike for longer in one direction, as along a river or a ridge. That is "
        "anisotropy."
    )
    reach = _reach(study)
    on, max_lag = _cells_within(study, reach), reach or study.options.get("max_lag")
    with study.attempt("Variogram map"):
        _variogram_map(study, on, max_lag)
    with study.attempt("Directions"):
        _directions(study, on, max_lag)
    if "z" in study.options:
        with study.attempt("Dips"):
            _dips(study)


def _dips(study: Study) -> None:
    own = {name: study.options.get(name) for name in DIRECTIONS[3:]}
    own["dips"] = own["dips"] or [0, 90]
    own |= {} if BINNING & study.options.keys() else {"bins": "log"}
    study.compute("by_dip", "variogram", **own | _smaller_budget(study))
    caption = "A dip of 0° is horizontal, and one of 90° vertical."
    study.plot("by_dip", "The variogram by dip", caption)
    fit = study.fit("layered", "by_dip", model=study.models[0], anisotropy=True)
    ratio = float(fit["vertical_ratio"])
    if np.isnan(ratio):
        raise ValueError(f"Their fit says {fit['status'].item()!r}.")
    text = f"The vertical range is about {number(ratio, 2)} times the horizontal one."
    text += " That is a guess, as the fit is in doubt." * (fit["status"].item() != "ok")
    if _CLEAR_RATIO < ratio < 1 / _CLEAR_RATIO:
        study.find("Dips", text)
    else:
        advice = "Only the model that is fitted to the dips allows for a difference."
        study.find("Dips", f"{text} {advice}", "advice")


def _reach(study: Study) -> float | None:
    """Return a lag somewhat past the range, if that is short beside the extent of large data."""
    variogram = study.variogram
    if "bins" not in study.lags:
        return None
    plateau = min(variogram["variance"], variogram["semivariance"].max())
    level = variogram["distance"].where(variogram["semivariance"] >= 0.9 * plateau).min()
    reach = float(f"{max(2 * level, 10 * variogram['distance'].min()):.2g}")
    return reach if reach < variogram["lag_upper"].max() else None


def _cells_within(study: Study, reach: float | None) -> str:
    """Return the name of the thinned grid, or of its like in size if it would hide the range."""
    if study.stride == 1:
        return "data"
    cell = float(study.variogram["distance"].min())
    if reach is None or reach >= _CELLS_IN_REACH * study.stride * cell:
        study.note(
            f"The grid is large, so this takes one row and one column in every {study.stride}."
        )
        return "thinned"
    window, sizes = {}, []
    for dim, size in study.grid.items():
        sizes.append(kept := math.ceil(size / study.stride))
        window[dim] = Code(f"slice({(size - kept) // 2}, {(size + kept) // 2})")
    study.script.run(call("middle = data.isel", window))
    shape = " × ".join(map(str, sizes))
    study.note(f"The grid is large, so this takes the {shape} cells in its middle.")
    return "middle"


def _variogram_map(study: Study, on: str, max_lag: object) -> None:
    sample = study.sample(_SITES_FOR_MAP, _SITES_FOR_MAP)
    study.compute("by_offset", "variogram_map", on, lag=None, max_lag=max_lag, sample=sample)
    study.plot(
        "by_offset",
        "The variogram map",
        "This is no map of the area. Each cell holds the pairs that lie so far apart to the east "
        "and north. A round dark patch in the middle means that all directions are alike; a "
        "stretched one points along the longest range.",
    )
    _note_sample(study, sample)


def _note_sample(study: Study, sample: int | None) -> None:
    if sample:
        study.note(f"This takes a random sample of at most {sample:,} sites.")


def _directions(study: Study, on: str, max_lag: object) -> None:
    own = {name: study.options.get(name) for name in (*DIRECTIONS[:3], "bins")}
    own["directions"] = own["directions"] or 4
    own |= {"dips": 0} if "z" in study.options else {}
    if on != "data" and "lag" in study.options:
        # The user's bins may be narrower than the cells that are left.
        own |= {"lag": None, "lag_tolerance": None}
    # On a grid, all the pairs of a sample are summed sooner than a budget is drawn by direction.
    sample = study.sample(_SITES_FOR_MAP, _SITES_FOR_MAP) if study.grid else None
    own |= {"sample": sample, "pairs_per_bin": None} if sample else _smaller_budget(study)
    study.compute("by_direction", "variogram", on, max_lag=max_lag, **own)
    study.plot(
        "by_direction",
        "The variogram in each direction",
        "Directions are degrees clockwise from north. The curve that rises most slowly has the "
        "longest range.",
    )
    _note_budget(study, study.script["by_direction"])
    _note_sample(study, sample)
    model = study.models[0]
    fit = study.compute("stretched", "fit", "by_direction", model=model, anisotropy=True)
    study.find("Directions", *_advice_on_directions(study, fit))


def _smaller_budget(study: Study) -> dict[str, object]:
    chosen = "pairs_per_bin" in study.lags and "pairs_per_bin" not in study.options
    return {"pairs_per_bin": _PAIRS_PER_SMALL_BIN} if chosen else {}


def _advice_on_directions(study: Study, fit: xr.Dataset) -> tuple[str, str]:
    ratio, azimuth, status = float(fit["ratio"]), float(fit["azimuth"]), fit["status"].item()
    if status not in ("ok", "no sill within the lags"):
        raise ValueError(f"They cannot be compared, as their fit says {status!r}.")
    if ratio > _CLEAR_RATIO:
        text = f"Direction matters little: the shortest range is {ratio:.0%} of the longest."
        return text, "fine"
    text = (
        f"Values stay alike farthest towards {azimuth:.0f}°, roughly "
        f"{_BEARINGS[round(azimuth / 45) % 4]}."
    )
    if study.sites < _SITES_TO_BE_SURE:
        text += " With so few sites, that can be chance."
    if status != "ok":
        return f"{text} The fit finds no sill that way: a sign of bands or a trend.", "advice"
    longest = float(fit.get("range", fit["effective_range"]).max())
    return (
        f"{text} The range is about {study.length(longest)} that way and "
        f"{study.length(longest * ratio)} across it. To model that, use --directions 4 --fit "
        f"{study.models[0]} --anisotropy without --report.",
        "advice",
    )


def show_steps(study: Study) -> None:
    if study.steps == 1:
        return
    study.begin("The other steps", "steps")
    with study.attempt("Steps"):
        by = study.options.get("by")
        result = study.compute("by_step", "variogram", "steps", by=by, **_smaller_budget(study))
        count = result["sites"].size
        if count < study.steps:
            study.note(f"These are {count} of the {study.steps:,} steps, evenly spread.")
        _note_budget(study, result)
        study.plot(
            "by_step",
            "The variogram of each step",
            "Pairs stay within a step. If the steps look alike, the one studied above speaks for "
            "them all.",
        )
        variances = result["variance"].values
        low, high = np.nanmin(variances), np.nanmax(variances)
        study.find(
            "Steps",
            f"Over {count:,} steps the variance runs from {number(low)} to {number(high)}. Without "
            "--report, --pool makes one variogram of them all.",
        )
