"""The methods that take the values for a Gaussian field, and so work with its covariance matrix.

What they share:

- ``samples`` gathers a group's steps that have the same sites, and ``effects`` gives the terms of
  their mean.
- ``covariance`` makes and factorises the matrices, and ``neighbors`` picks the nearest sites.
- ``given`` matches ``model=`` to each variable, region and step.
- ``obstacles`` turns what stops one region or step into its status.

The methods are ``cross_validation``, ``simulation`` and ``fit``. For the last, ``density`` gives
the likelihood of one model, and ``surface`` makes that a function of a form's free parameters.
``search`` finds its maxima and ``profiles`` its intervals, both by the steps in ``scoring``.
"""
