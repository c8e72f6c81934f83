"""Heuristic searches for better selections."""
