"""The sections on the values themselves: what there is, and its skew, trend and outliers."""

import numpy as np
import pandas as pd

from xvario._messages import listing
from xvario._report.page import number
from xvario._report.script import call
from xvario._report.study import Study

_STRONG_SKEW = 1
#: The share of the variance from which a trend is worth removing, and the least sites to tell.
_STRONG_TREND, _SITES_FOR_TREND = 0.25, 30
#: One normal value in 370 scores past 3, and one in 16,000 past 4.
_CHANCE_SHARE, _FAR_SCORE = 0.0027, 4
_FEW_SITES, _MOST_LISTED = 50, 10
_STATISTICS = ["min", "median", "mean", "max", "std", "skew"]
_DISTANCES = {
    "euclidean": "Straight lines on the map",
    "great_circle": "Great circles on the globe",
    "geodesic": "Geodesics on the ellipsoid",
}


def describe_data(study: Study) -> None:
    study.begin("The data", "data")
    variogram = study.compute("variogram", "variogram")
    used, dropped = study.sites, int(variogram["sites_dropped"])
    unit = f", in {study.length_unit}" if study.length_unit else ", in the coordinates' own unit"
    treatment = {
        name.capitalize(): str(variogram.attrs.get(name, "None"))
        for name in ("transform", "trend", "covariates", "weights")
        if name in study.options or name in ("transform", "trend")
    }
    shape = " × ".join(f"{size:,}" for size in study.grid.values())
    study.section.facts(
        {"Source": study.source, "Variable": str(study.variable)}
        | ({"Step": f"{study.step}, one of {study.steps:,}"} if study.steps > 1 else {})
        | {"Sites": f"{used:,} used" + f", of a grid of {shape} cells" * bool(shape)}
        | {"Left out": _left_out(study, dropped) if dropped else "None"}
        | {"CRS": study.crs or "None is given"}
        | {"Distances": _DISTANCES[variogram["metric"].item()] + unit}
        | treatment
    )
    text = f"{used:,} sites (places with a value) are used"
    text += f", and {dropped:,} are" if dropped > 1 else f", and {dropped or 'none'} is"
    text += " left out."
    text += " That is few for a variogram, so take all that follows as rough." * (used < _FEW_SITES)
    if (repeats := study.size - used - dropped) > 0:
        text += f" {repeats:,} more cells repeat a place, as at a pole, and count once."
    if study.steps > 1:
        text += (
            f" There are {study.steps:,} steps, and this page studies one: {study.step}. "
            "Choose another with --sel."
        )
    study.find("Data", text, "advice" if used < _FEW_SITES else "fine")
    if study.stride > 1:
        _thin(study)
    with study.attempt("Overview"):
        study.section.figure(
            study.script.draw(study.line("", "overview", study.cells)),
            "The values",
            "A slope against a coordinate is a trend. A long tail in the histogram is skew, and a "
            "lone dot far from the others may be an outlier.",
        )


def _left_out(study: Study, dropped: int) -> str:
    data = study.script["data"]
    if not isinstance(data, pd.DataFrame):
        others = {"covariates", "weights"} & study.options.keys()
        return f"{dropped:,} with no value" + ", weight or covariate" * bool(others)
    no_place = data.geometry.isna() | data.geometry.is_empty
    causes = {"value": data[study.variable].isna(), "place": no_place}
    companions = (np.ravel(study.options.get(name, [])) for name in ("covariates", "weights", "z"))
    causes |= {
        repr(str(name)): data[name].isna() for names in companions for name in names if name in data
    }
    parts = [
        f"No {lacking} in row{'s' * int(rows.sum() > 1)} {listing(data.index[rows], _MOST_LISTED)}."
        for lacking, rows in causes.items()
        if rows.any()
    ]
    return " ".join([f"{dropped:,}.", *parts])


def _thin(study: Study) -> None:
    study.script.run(call("thinned = data.thin", dict.fromkeys(study.grid, study.stride)))
    study.note(
        f"The grid is large, so the overview, skew, trend and outliers take one row and one column "
        f"in every {study.stride}. The variograms draw their pairs from all the cells."
    )


def check_values(study: Study) -> None:
    study.begin("Skew, trend and outliers", "values")
    study.section.say(
        "Each of these can distort a variogram. This page only suggests remedies: it applies no "
        "transform and removes no trend or site unless the command asks for it."
    )
    for topic, check in ("Skew", _skew), ("Trend", _trend), ("Outliers", _outliers):
        study.section.heading(topic)
        with study.attempt(topic):
            study.require_sites()
            check(study)


def _detrend(study: Study, trend: str) -> None:
    if trend not in study.script:
        study.compute(trend, "detrend", study.cells, trend=trend, covariates=None)


def _skew(study: Study) -> None:
    _detrend(study, "linear")
    study.script.run(
        f'used = {study.cells}[{study.column}].where(linear["residual"].notnull())',
        "values = pd.Series(np.ravel(used), dtype=float).dropna()",
    )
    names = {"values": "As in the file"}
    if transform := study.options.get("transform"):
        whole = 'np.ravel(linear["trend"] + linear["residual"])'
        study.script.run(f"transformed = pd.Series({whole}).dropna()")
        names["transformed"] = f"After {transform}"
    study.section.table(
        ["", "Least", "Median", "Mean", "Greatest", "Standard deviation", "Skewness"],
        [
            [title, *map(number, study.script[name].agg(_STATISTICS), (6, 4, 4, 6, 3, 2))]
            for name, title in names.items()
        ],
    )
    study.find("Skew", *_advice_on_skew(study.script[list(names)[-1]], bool(transform)))


def _advice_on_skew(values: pd.Series, transformed: bool) -> tuple[str, ...]:
    counts = values.round(12).value_counts() if transformed else values.value_counts()
    if counts.size == 1:
        return "All the values are the same, so there is no variation to study.", "advice"
    if counts.iloc[0] > len(values) / 2:
        return (
            f"{counts.iloc[0] / len(values):.0%} of the values are {number(counts.index[0])}, "
            "which no transform can spread out. If that stands for a missing value, give it as "
            "--nodata. Otherwise --compute indicator_variogram suits such data.",
            "advice",
        )
    skew = f"skewness {values.skew():z.1f}, where 0 is symmetric"
    if abs(values.skew()) < _STRONG_SKEW:
        return f"The values are not strongly skewed ({skew}).", "fine"
    # A few wrong values are no reason to transform the rest.
    if abs(_skew_of_bulk(values)) < _STRONG_SKEW * 0.75:
        return f"The values are skewed ({skew}), but only by a few extreme ones.", "fine"
    text = f"The values are strongly skewed ({skew}), so the extreme ones dominate the variogram."
    name = "normal_score" if transformed else _best_transform(values)
    return f"{text} Try --transform {name}.", "advice", "--transform", name


def _skew_of_bulk(values: pd.Series) -> float:
    return float(values[values.between(*values.quantile([0.01, 0.99]))].skew())


def _best_transform(values: pd.Series) -> str:
    """Return the first transform that the values allow and that cures their skew."""
    least = values.min()
    allowed = {"log": least > 0, "sqrt": least >= 0, "log1p": least >= 0}
    for name in (name for name, is_allowed in allowed.items() if is_allowed):
        if abs(_skew_of_bulk(values.transform(getattr(np, name)))) < _STRONG_SKEW * 0.75:
            return name
    return "normal_score"


def _trend(study: Study) -> None:
    if not study.variogram["variance"] > 0:
        raise ValueError("The values do not vary.")
    for trend in "linear", "quadratic":
        _detrend(study, trend)
    study.script.run(
        "explained = [\n"
        '    float(each["trend"].var() / (each["trend"] + each["residual"]).var())\n'
        "    for each in (linear, quadratic)\n"
        "]"
    )
    plane, curved = study.script["explained"]
    text = (
        f"A tilted plane accounts for {plane:.0%} of the variance, and a curved surface for "
        f"{curved:.0%}."
    )
    if {"trend", "covariates"} & study.options.keys():
        study.find("Trend", f"{text} The variograms are of what your own trend leaves.")
    elif study.sites < _SITES_FOR_TREND:
        study.find("Trend", f"{text} So few sites cannot tell a trend from chance.")
    elif plane < _STRONG_TREND and curved < 2 * _STRONG_TREND:
        study.find("Trend", f"{text} That is too little to call for removing it.")
    else:
        _suggest_trend(study, text, "quadratic" if curved - plane > _STRONG_TREND else "linear")


def _suggest_trend(study: Study, text: str, trend: str) -> None:
    advice = (
        f"{text} Such a trend keeps a variogram rising. To study only the variation around it, "
        f"try --trend {trend}."
    )
    study.find("Trend", advice, "advice", "--trend", trend)
    study.plot(trend, f"The {trend} trend, and what it leaves", "The two add up to the values.")


def _outliers(study: Study) -> None:
    study.compute("scores", "outliers", study.cells)
    study.script.run('t = pd.Series(np.ravel(scores["t"])).dropna()')
    scores = study.script["t"].abs()
    if scores.empty:
        raise ValueError("More than half the values are equal, which leaves no spread to judge by.")
    flagged, chance = int((scores > 3).sum()), _CHANCE_SHARE * len(scores)
    if not flagged:
        study.find("Outliers", "No value stands far out from the rest.")
        return
    text = (
        f"{flagged:,} of {len(scores):,} values {'are' if flagged > 1 else 'is'} more than 3 "
        f"robust standard deviations from the median, and the farthest is {scores.max():.1f}."
    )
    far = max(_FAR_SCORE, np.sqrt(2 * np.log(len(scores))) + 0.5)
    if scores.max() < far:
        cause = "chance" if flagged <= 2 * chance + 2 else "a long tail"
        study.find("Outliers", f"{text} That looks like {cause}, and not like errors.")
    else:
        advice = "Check the data there. Without --report, --outliers saves a layer of scores."
        if any(each.flags for each in study.findings):
            advice = "Skew or a trend can cause that, so follow the advice on those first."
        study.find("Outliers", f"{text} {advice} None was removed.", "advice")
    if isinstance(study.script["scores"], pd.DataFrame):
        _list_outliers(study)
    study.plot(
        "scores",
        "Outlier scores",
        "t is a value's distance from the median, in robust standard deviations. Sites past 3 are "
        "ringed. A cluster of them is more likely a real feature than an error.",
    )


def _list_outliers(study: Study) -> None:
    study.script.run(
        'flagged = scores[scores["outlier"]].sort_values("t", key=abs, ascending=False)',
        f"flagged_values = data.loc[flagged.index, {study.column}]",
    )
    worst = study.script["flagged"].head(_MOST_LISTED)
    places = worst.geometry.representative_point()
    columns = worst.index, places.x, places.y, study.script["flagged_values"], worst["t"]
    study.section.table(
        ["Row", "x", "y", str(study.variable), "t"],
        [
            [str(row), f"{x:.8g}", f"{y:.8g}", f"{value:.8g}", f"{t:.1f}"]
            for row, x, y, value, t in zip(*columns, strict=False)
        ],
    )
    if len(study.script["flagged"]) > len(worst):
        study.note(f"These are the {len(worst)} farthest.")
