"""Reading, verifying and resuming recorded runs."""
