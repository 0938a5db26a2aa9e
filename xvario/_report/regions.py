"""The section on regions: their variograms and map, the proportional effect, and its remedies."""

import numpy as np
import pandas as pd

from xvario._report.models import explain_statuses, parameter_texts, parameter_titles
from xvario._report.page import number
from xvario._report.script import Code, literal
from xvario._report.study import Study

_MOST_ROWS, _MOST_CURVES = 50, 12
#: Fewer regions cannot tell a proportional effect, so square windows stand in for them.
_REGIONS_FOR_EFFECT = 8


def compare_regions(study: Study) -> None:
    if "regions" not in study.options:
        return
    study.begin("Regions", "regions")
    study.section.say(
        "Here pairs stay within a region. The sections above take all sites together."
    )
    with study.attempt("Regions"):
        _by_region(study)
    if "region_fits" in study.script:
        with study.attempt("Map by region"):
            _map(study)
    study.section.heading("Proportional effect")
    if _least(study) < 0:
        text = "It and the relative variograms need a true zero, and some values are negative."
        study.find("Proportional effect", f"Not done. {text}", "skipped")
        return
    with study.attempt("Proportional effect"):
        _proportional_effect(study)
    study.section.heading("Relative variograms")
    study.section.say(
        "These divide the differences by the size of the values, so that rich and poor areas "
        "count alike. They show the range clearly, but their sill is no variance."
    )
    for topic, show in ("Local relative variogram", _local), ("Relative variograms", _relative):
        with study.attempt(topic):
            show(study)


def _least(study: Study) -> float:
    return float(study.script["values"].min()) if "values" in study.script else 0


def _by_region(study: Study) -> None:
    result = study.compute("by_region", "variogram", regions=study.options["regions"])
    empty, outside = int((result["sites"] == 0).sum()), int(result["sites_outside"])
    if empty:
        study.script.run('by_region = by_region.sel(region=by_region["sites"] > 0)')
        result = study.script["by_region"]
    count = result.sizes["region"]
    study.plot(
        "by_region",
        "The variogram of each region",
        "Curves of one shape but different heights point to a proportional effect.",
        **({"hue": "region"} if count <= _MOST_CURVES else {"style": "heatmap"}),
    )
    model = study.script["best"]["model_name"].item() if "best" in study.script else None
    model = model or study.models[0]
    fits = study.fit("region_fits", "by_region", model=model)
    largest = np.sort(np.argsort(-result["sites"].values, kind="stable")[:_MOST_ROWS])
    study.section.table(
        ["Region", "Sites", *parameter_titles(study), "Status"],
        [
            [
                _label(fit["region"].item()),
                f"{int(result['sites'][place]):,}",
                *parameter_texts(fit),
                fit["status"].item(),
            ]
            for place in largest
            for fit in [fits.isel(region=place)]
        ],
    )
    if count > _MOST_ROWS:
        study.note(f"These are the {_MOST_ROWS} regions with the most sites.")
    explain_statuses(study, fits["status"].values.tolist())
    sound = fits.get("range", fits["effective_range"]).sel(region=fits["status"] == "ok")
    text = f"The {model} model has a sound fit in {len(sound)} of {count} regions"
    if len(sound) > 1:
        text += f", with ranges of {number(float(sound.min()))} to {study.length(sound.max())}"
    text += "." + f" {empty:,} more regions have no sites." * bool(empty)
    text += f" {outside:,} sites lie in no region, and are left out here." * bool(outside)
    study.find("Regions", text, "fine" if len(sound) == count and not outside else "advice")


def _label(region: object) -> str:
    """Write a whole number as one, though a column with gaps holds it as a float."""
    return f"{region:.15g}" if isinstance(region, float) else str(region)


def _map(study: Study) -> None:
    regions = study.options["regions"]
    if isinstance(regions, Code):
        if (study.script["region_fits"]["status"] == "ok").sum() > 1:
            caption = "Grey regions have a doubtful fit."
            study.plot("region_fits", "The fits by region", caption, regions=regions)
        else:
            caption = "Too few fits are sound for a map of their parameters."
            study.plot('by_region["variance"]', "The variance by region", caption, regions=regions)
        return
    if not isinstance(study.script["data"], pd.DataFrame):
        raise ValueError("Labels on a grid have no outlines. Give --regions a file of polygons.")
    picture = study.script.draw(
        f'variances = data[{literal(regions)}].map(by_region["variance"].to_series())',
        'data.plot(variances.astype(float), legend=True, legend_kwds={"label": "Variance"})',
    )
    caption = "Labels have no outlines, so each site has the colour of its region."
    study.section.figure(picture, "The variance by region", caption)


def _as_measured(study: Study) -> dict[str, None]:
    """Undo the user's transform and trend, since relative measures need a true zero."""
    return dict.fromkeys({"transform", "trend", "covariates"} & study.options.keys())


def _proportional_effect(study: Study) -> None:
    enough = "by_region" in study.script and (
        study.script["by_region"].sizes["region"] >= _REGIONS_FOR_EFFECT
    )
    if _as_measured(study):
        study.note("From here on the values are as in the file, with no transform or trend.")
    regions = study.options["regions"] if enough else None
    effect = study.compute(
        "effect", "proportional_effect", study.cells, regions=regions, transform=None
    )
    dot = "Each dot is a region" if enough else "The regions are few, so each dot is a square tile"
    study.plot(
        "effect",
        "Local spread against local mean",
        f"{dot}. If the dots rise to the right, values vary more where they are high: a "
        "proportional effect.",
    )
    exponent, dots = float(effect["exponent"]), effect.where(effect["local_mean"] > 0)
    if np.isnan(exponent):
        raise ValueError("It needs several areas whose means are above zero and differ.")
    text = f"The variance follows the local mean to the power {exponent:.1f}."
    if (count := int(dots["local_std"].count())) < _REGIONS_FOR_EFFECT:
        study.find("Proportional effect", f"{text} But {count} areas are too few to be sure.")
    elif exponent < 0.5 or not _rises(dots["local_mean"].values, dots["local_std"].values):
        study.find("Proportional effect", "The spread does not clearly grow with the local mean.")
    elif "transform" in study.options:
        study.find("Proportional effect", f"{text} That is before your transform.")
    else:
        transform = "log" if exponent > 1.5 and _least(study) > 0 else "sqrt"
        advice = f"Try --transform {transform}, or use a relative variogram."
        study.find("Proportional effect", f"{text} {advice}", "advice")


def _rises(means: np.ndarray, spreads: np.ndarray) -> bool:
    """Tell whether the spread grows with the mean steadily, and not by chance."""
    from scipy.stats import kendalltau

    test = kendalltau(means, spreads, nan_policy="omit", alternative="greater")
    return bool(test.pvalue < 0.05 and test.statistic > 0.2)


def _local(study: Study) -> None:
    study.compute(
        "local", "local_relative", regions=study.options["regions"], **_as_measured(study)
    )
    study.plot(
        "local",
        "The local relative variogram",
        "Each region's variogram is divided by the square of its mean. If the thin curves now lie "
        "together, the combined one serves all the regions.",
    )


def _relative(study: Study) -> None:
    estimators = ["general_relative", "pairwise_relative"]
    study.compute("relative", "variogram", estimator=estimators, **_as_measured(study))
    study.plot(
        "relative",
        "The general and the pairwise relative variogram",
        "They divide by the mean of each distance class, or of each pair, and need no regions.",
    )
