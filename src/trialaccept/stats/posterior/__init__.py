"""The exact posterior of a two-by-two table. Each module uses only those below it.

binomial    The model, and the way from tables to their distributions
tabulated   A finished distribution, as piecewise polynomials
marginal    The density of the contrast, by integrating along its level sets
level_sets  The joint density along the curves on which the contrast is constant
panels      Adaptive integration of many densities at once
"""
