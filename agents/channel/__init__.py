"""The channel agent."""
