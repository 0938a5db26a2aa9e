"""The matrix of several variables, as the panels on and below its diagonal."""

import numpy as np

from xvario._fitting import MATRIX
from xvario._plot.facets import Facet


def with_triangle(facets: list[Facet], named: set[object]) -> list[Facet]:
    """Join the rows and the columns into one facet, if they are alike and still to be placed."""
    own = [facet for facet in facets if facet.name in MATRIX and facet.name not in named]
    if len(own) < 2 or own[0].labels != own[1].labels:
        return facets
    names = own[0].labels
    rows, columns = np.tril_indices(len(names))
    cells = list(zip(rows.tolist(), columns.tolist(), strict=True))
    titles = [" × ".join(dict.fromkeys([names[column], names[row]])) for row, column in cells]
    entries = Facet(
        "variable",
        titles,
        titles,
        lambda part, index: part.isel(dict(zip(MATRIX, cells[index], strict=True))),
        own_scales=True,
        own_units=any(facet.own_units for facet in own),
        cells=cells,
    )
    return [entries, *(facet for facet in facets if facet not in own)]
