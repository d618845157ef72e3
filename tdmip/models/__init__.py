"""Pyomo formulations, one a module."""
