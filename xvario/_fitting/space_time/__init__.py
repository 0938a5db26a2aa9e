"""Fitting models of space and time, by the same least squares as those of distance alone.

``forms`` and ``bins`` extend `Form` and `Bins` with the time lag, and ``arguments`` reads and
checks such models. ``margins`` turns one row or column of a result into a plain variogram.
"""
