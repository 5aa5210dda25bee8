"""The built-in solvers of the paper's inner problem."""
