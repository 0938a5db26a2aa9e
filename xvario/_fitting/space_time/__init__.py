"""Fitting models of space and time, by the same least squares as those of distance alone.

``forms``, ``unknowns`` and ``bins`` extend their namesakes with the time lag, and ``fit`` hands
them to the same search. ``margins`` turns one row or column of a result into a plain variogram.
"""
