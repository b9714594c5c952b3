"""Try changes of judgment on a stored run, and write them into the configuration.

typed     what is typed into a field
changes   what the actuary did, as an edit of the configuration's plain values
figures   the book's booked figures, with some segments refitted
session   the changes so far, with undo
ladder    a triangle's link ratios, averages and factors
view      all that the page shows of a line
saving    the same edit in the file's own text, with `splicing`
"""
