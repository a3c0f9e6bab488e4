"""Latin hypercubes and Sobol points, as sources that stand in for the draws' own."""
