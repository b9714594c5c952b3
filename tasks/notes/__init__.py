"""What a valuation tells the user beside its figures.

note       a typed note, and how a kind of note is declared
catalogue  the kinds that all models share, with their wording; a model declares its own
steps      the kinds for the rules of `core.types.Rule`
"""
