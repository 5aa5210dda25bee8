"""Readers of the files that users supply."""
