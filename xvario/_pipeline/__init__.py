"""From a call's data and options to the arrays of its result.

A `Study` is one call. It reads its `Options`, opens the data, and draws up a `Plan`, which says
what is done to the values of any step. The steps are then taken a `Block` at a time, in memory or
through dask. Each block is cut into a `Group` of sites for each region, and the method's `Job`
turns each group into arrays.
"""
