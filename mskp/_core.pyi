# No Python names; see _core.pxd.
