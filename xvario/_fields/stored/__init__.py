"""From the numbers that a file stores to the values that they stand for."""
