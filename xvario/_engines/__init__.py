"""Passes over the pairs of sites, on plain arrays.

The rest of the package asks its questions through `pairs`, in the words of `terms`. The folders
`lists`, `points`, `blocks`, `grids` and `ranks` hold the engines that answer, `draws` chooses a
budget of pairs, and `runtime` is what they all run on.
"""
