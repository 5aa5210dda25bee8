"""The basestation agent."""
