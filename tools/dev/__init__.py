"""Tools for those who work on ifco."""
