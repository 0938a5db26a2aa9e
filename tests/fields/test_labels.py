import pandas as pd
import pytest

from xvario import VarioWarning
from xvario._fields.labels import warn_of_lookalikes


@pytest.mark.parametrize("other", ["lower chalk", "Lower  chalk ", "Lower_chalk", "Lówer chalk"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_labels_that_look_alike_are_named(other, dtype):
    column = pd.Series(["Lower chalk", "Clay", other, None], dtype=dtype)
    with pytest.warns(VarioWarning, match=f"in by= .* apart: 'Lower chalk', '{other}'. If"):
        warn_of_lookalikes(column, "by")
