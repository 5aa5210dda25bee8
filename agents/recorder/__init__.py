"""The recorder agent."""
