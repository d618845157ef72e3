"""The state of one solve: its settings, its clock, and the best tour and bound so far."""
