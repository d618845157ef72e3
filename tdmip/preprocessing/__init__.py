"""Rules that shrink the arcs and windows that a better tour can use, and find precedences."""
