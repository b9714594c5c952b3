"""The credibility GMCL: the same regression, with a normal prior on its coefficients.

expected      each origin's expected ultimate, which is the third regressor
observations  a step's regressors, and their moments
own           the prior that needs no outside data
benchmark     what many other lines say of each step; `learning` makes one
prior         how far a line believes its benchmark, or whether it overrules it
estimate      GLS, with the prior as three more origins
model         all of that as a `Regression`
"""
