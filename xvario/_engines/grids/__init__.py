"""The grid engine, which reaches the point engine's sums faster, one offset at a time."""
