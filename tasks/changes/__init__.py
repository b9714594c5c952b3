"""A book that has changed: the corrections that the judgment asks for, and the tests.

adjusted   a segment as its models are to see it, and their results taken back to the true claims
inflation  `inflation`, before and after a fit
restate    `restate`
findings   the notes that name a change, each with the entry that corrects it
"""
