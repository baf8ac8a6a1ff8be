"""Time to a proof, measured against other solvers. See `docs/benchmarks.md`."""
