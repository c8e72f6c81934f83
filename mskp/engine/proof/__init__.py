"""Exact searches, which lower the bound until it meets the best selection."""
