"""Constructions, moves and metaheuristics. They find tours, and prove nothing."""
