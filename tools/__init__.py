"""Everything that runs agents or presents their results."""
