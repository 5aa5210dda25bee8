"""Ways into a running simulation: other programs, stepping and learning."""
