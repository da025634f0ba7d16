"""The classes of `lagrangian.prox`: each checks its arguments and wraps a function of the core."""
