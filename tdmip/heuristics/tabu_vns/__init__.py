"""The tabu search with variable neighbourhoods of Ban (2019) and Ban, Nguyen and Nguyen (2019)."""
