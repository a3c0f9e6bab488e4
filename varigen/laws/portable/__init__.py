"""Quantile functions that give the same bits everywhere, built at set-up from a law's measure.

A generator declares a measure: a `Density`, a `CountLaw`, a law that is a table already, or a
`Blend` of these. `survey` covers it with panels, and integrates, inverts and refines each one
until it is accurate. `table` makes a quantile function of them.

All of this is on the portable sampling path, and seeded output depends on every step of it.
"""
