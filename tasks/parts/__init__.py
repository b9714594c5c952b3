"""`large_claims`: parts of a line that become lines of their own.

movements  a line's single claims, and the triangles that some of their movements make
split      a segment with its parts taken out, gross or net of layers
one_part   the reserve of one part, and the notes on it
reserves   what every model gives for a part, unless the selection asks it to fit that line
"""
