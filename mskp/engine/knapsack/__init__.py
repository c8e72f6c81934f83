"""The exact solver for one scenario."""
