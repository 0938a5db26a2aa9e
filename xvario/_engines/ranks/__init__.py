"""The rank engine, which finds exact medians and quantiles without holding the pairs."""
