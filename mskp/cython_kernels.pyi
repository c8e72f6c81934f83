# No Python names; see cython_kernels.pxd.
