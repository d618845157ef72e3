"""The time-bucket formulation: its pieces, its Pyomo model, and the refinement of its buckets."""
