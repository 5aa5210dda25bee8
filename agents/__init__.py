"""The six kinds of agent and the messages between them."""
