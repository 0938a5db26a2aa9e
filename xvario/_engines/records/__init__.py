"""Sums over pairs that may cross time.

A record holds the values of some sites at some times. Each pair of sites is binned once, by the
engines for one map, and then serves all its pairs of times.
"""
