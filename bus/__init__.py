"""Messaging between agents, with no knowledge of radio."""
