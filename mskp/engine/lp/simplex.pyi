"""Has no names for Python; simplex.pxd declares it."""
