"""A model of each family, for tests that go through them all."""

from xvario.models import (
    Circular,
    Cubic,
    DampedCosine,
    Exponential,
    Gaussian,
    Linear,
    Matern,
    Nugget,
    Pentaspherical,
    Power,
    RationalQuadratic,
    Spherical,
    Stable,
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
