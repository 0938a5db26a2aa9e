"""From what a user gave as an estimator to the object."""

from xvario._messages import suggestion
from xvario.estimators._base import Estimator
from xvario.estimators._ranked import from_function


def look_up(given: object, named: list[Estimator]) -> Estimator:
    if isinstance(given, str):
        for estimator in named:
            if str(estimator) == given:
                return estimator
        raise ValueError(f"Unknown estimator {given!r}. {suggestion(given, map(str, named))}")
    if isinstance(given, Estimator):
        return given
    if isinstance(given, type) and issubclass(given, Estimator):
        raise TypeError(f"{given.__name__} is a class. Call it: {given.__name__}().")
    if not callable(given):
        raise TypeError(
            f"{given!r} is no estimator. Give a name such as 'classical', an object from "
            "xvario.estimators, or a function f(tail, head)."
        )
    return from_function(given)
