"""The messages between agents, and the rows inside them."""
