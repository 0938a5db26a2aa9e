"""A model of each family, for tests that go through them all."""

from xvario.models import (
    Circular,
    Cubic,
    DampedCosine,
    Exponential,
    Gaussian,
    Gneiting,
    Linear,
    Matern,
    Metric,
    Nugget,
    Pentaspherical,
    Power,
    ProductSum,
    RationalQuadratic,
    Separable,
    Spherical,
    Stable,
    SumMetric,
    Wave,
)


def bounded_models(sill, length):
    return [
        *(
            family(sill, length)
            for family in (Spherical, Circular, Cubic, Pentaspherical, Exponential, Gaussian)
        ),
        Stable(sill, length, 0.7),
        Stable(sill, length, 1.6),
        Matern(sill, length, 0.35),
        Matern(sill, length, 2.5),
        RationalQuadratic(sill, length),
        Wave(sill, length),
        DampedCosine(sill, length, 2.2 * length),
    ]


def all_models(sill, length):
    unbounded = [Linear(sill / length), Power(sill / length**1.4, 1.4)]
    return [Nugget(sill), *bounded_models(sill, length), *unbounded]


#: One of each class, in km and days.
SPACE_TIME = {
    "separable": Separable(
        Nugget(0.25) + Exponential(0.75, 120),
        Nugget(0.125) + Spherical(0.875, 5),
        sill=12,
        time_units="day",
    ),
    "product_sum": ProductSum(
        Nugget(1) + Exponential(3, 120),
        Nugget(0.5) + Spherical(2, 5),
        k=0.5,
        time_units="day",
    ),
    "metric": Metric(Nugget(1) + Exponential(9, 150), 30, time_units="day"),
    "sum_metric": SumMetric(
        Nugget(1) + Spherical(3, 60),
        Nugget(0.5) + Exponential(2, 6),
        Nugget(2) + Spherical(8, 150),
        speed=40,
        time_units="day",
    ),
    "gneiting": Gneiting(9, 120, 1.5, 1.5, 0.5, nugget=1, time_units="day"),
}
