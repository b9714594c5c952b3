"""The mathematics: arrays in, frozen results out.

`types` has what goes in, and `estimate` what every model gives. `fit` runs a regression through
the subjects in their order:

    regression    the coefficients of each step, and their residual covariance
    credibility   the same with a prior, from a benchmark or from the line's own claims
    development   judgment, tails, the projection and the methods with a prior; cash flows
    changes       the tests for a book that has changed; inflation and restating
    selection     the booked figure, from several models
    uncertainty   the prediction error, to ultimate and by year; its totals and ranges
    large_claims  the reserves of large claims and of events; `reinsurance` has the layers
    provisions    discounting and the risk adjustment
    movement      from one valuation to the next

`bayes` is the Bayesian GMCL, and `odp` the over-dispersed Poisson model with its bootstrap. They,
`munich` and `frequency_severity` give their results in the same form.
"""
