"""One module a distribution: what it is, its parameters, its theory and its methods.

In the formulas u, u1, u2... are consecutive uniforms. Everything that decides a value uses
`kernel` and exactly rounded arithmetic. An acceptance rate only sizes batches, so `math` will do.
"""
