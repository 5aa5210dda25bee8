"""Hosts on other machines."""
