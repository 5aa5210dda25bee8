"""Radio physics, free of agents and messages."""
