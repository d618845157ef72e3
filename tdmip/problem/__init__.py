"""Instances, travel times, the replay of a tour and results. Depends on numpy alone."""
