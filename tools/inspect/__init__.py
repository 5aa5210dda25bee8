"""Views of a scenario that need no run."""
