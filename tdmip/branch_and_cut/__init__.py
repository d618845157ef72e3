"""Our branch-and-cut over HiGHS's LP, and what drives a formulation to a proof."""
