"""Interference graphs, colouring, inner solvers and schemes."""
