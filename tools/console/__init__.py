"""Text, warnings and progress for the person at the terminal."""
