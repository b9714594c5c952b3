"""Read claims in four steps, each of which hands a frozen result to the next.

    step1_open        a file, a DataFrame or a query   to blocks of cells; knows nothing of claims
    step2_understand  blocks and the user's settings   to tables, with the evidence for each reading
    step3_load        tables                           to a ledger of exact amounts; never guesses
    step4_cut         the ledger and a date            to triangles

`read` takes the first three, and `stage` and `task` put the result into a run. A new file format
goes into `step1_open/formats.py`, and a new word into `step2_understand/vocabulary.yaml`.
"""
