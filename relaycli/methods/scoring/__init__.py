"""Error and convergence of methods against a reference."""
