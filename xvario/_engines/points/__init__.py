"""The point engine, which visits every pair within reach and so can answer any question."""
