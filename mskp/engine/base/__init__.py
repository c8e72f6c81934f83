"""What every engine stands on: arithmetic, the clock, orders, matrix passes and vector loops."""
