"""The function that PyKrige calls for a custom model. Pickled kriging objects name it here."""

from typing import Protocol

import numpy as np

from xvario._arrays import Floats


class Curve(Protocol):
    def _beyond_origin(self, distance: Floats) -> Floats: ...


def _evaluate(model: Curve, unit: float, _parameters: object, distance: Floats) -> Floats:
    # PyKrige expects the nugget at distance 0, and itself puts 0 where it wants exact values.
    return model._beyond_origin(np.asarray(distance, dtype=np.float64) * unit)
