"""From the tape to rows in the database.

A record passes through four files: `processor` decides what is due, `chunks` divides that and stores the
results, `extraction` cuts the samples from the tape, and `rows` analyses them. `storms` is the storm watch.
`checkpoint` holds how far the work has come, and `reconciling` corrects rows when the tape changes behind it.
"""
