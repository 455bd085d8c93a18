"""The solvers. Private: use `gaslift.optimizer.solve` or `Solver`."""
