"""The over-dispersed Poisson model: an increment's variance is a scale phi times its mean.

cells      the fitted increments, their Pearson residuals and the scale
model      the chain ladder with that model's analytic error
trends     changes of settlement speed and of the calendar, from a paid triangle alone
trended    the projection and its error under those changes
bootstrap  simulated reserves
"""
