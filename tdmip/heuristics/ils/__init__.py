"""The default heuristic: an iterated local search that may pass through late tours."""
