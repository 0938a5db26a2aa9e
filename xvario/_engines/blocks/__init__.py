"""The block engine, which sums whole blocks of pairs among dense sites."""
