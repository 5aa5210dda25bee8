"""Result objects, their metrics and tables, and the folder on disk."""
