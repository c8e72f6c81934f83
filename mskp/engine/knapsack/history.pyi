# No Python names; see history.pxd.
