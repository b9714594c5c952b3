"""From gross to net of reinsurance.

programme  which treaties cover each line and origin, and whether they make sense together
retained   one segment, valued net of its layers by claim, or on the source's net amounts
book       the quota shares, the layers by event and the aggregate terms, over the whole book
findings   the notes on the net figure, and on events
tables     the tables of the net figure
"""
