"""The solvers. `driver.py` has the order of the steps, and docs/method.md explains them."""
