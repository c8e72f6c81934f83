# No Python names; see cardinality.pxd.
