"""The list engine: the pairs written out, and every question answered from them in plain NumPy."""
