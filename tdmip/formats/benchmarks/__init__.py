"""The formats of the public benchmarks, one a module."""
