# Only compiled code calls this module: see the .pxd.
