"""Cut families, one a module, and the minimum cut that they share."""
