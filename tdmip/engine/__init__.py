"""The HiGHS wrapper and the search tree."""
