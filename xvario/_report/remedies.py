"""What to do about each status of a fit, in the command's terms.

It stands alone so that a plain command can word its warnings without importing the report.
"""

REMEDIES = {
    "no sill within the lags": "The curve is still rising at the longest distance, so its sill and "
    "range are guesses. Try a --trend, or a longer --max-lag.",
    "range below the first lag": "The curve is flat from its first point, so any pattern is finer "
    "than that. Try a shorter --lag and --max-lag; if it stays flat, closer sites are needed.",
    "too few pairs": "The fit is mostly noise. It needs more sites, or larger regions or windows.",
    "too few bins": "Too few distance classes hold pairs. It needs more sites, or more --bins.",
    "too few sites": "It needs more sites, or larger regions or windows.",
    "no variance": "The values are all the same. Check the variable and any --sel.",
    "singular covariance": "Sites repeat, or the model is too smooth for them. Remove duplicate "
    "rows, or rely on another model.",
    "no model": "A model that could not be fitted cannot be checked. Rely on the others.",
}
