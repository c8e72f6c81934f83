"""Showing progress and names to people."""
