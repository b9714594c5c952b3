"""A book whose past does not repeat.

effects    what each kind of change does to a line's paid claims and case reserves
views      the regression of a line's residuals on those effects
detection  the tests that name a change
restating  the history, as it would have been at today's speed and with today's case reserves
monotone   the smooth curve from which a restated payment is read
prices     inflation, taken out before a fit and put back after it
on_level   premium at today's rates
"""
