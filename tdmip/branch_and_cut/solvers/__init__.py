"""Other solvers: HiGHS's MIP, SCIP, and those that Pyomo knows."""
