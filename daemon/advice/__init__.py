"""When to solve, and issuing, renewing and qualifying the advice."""
