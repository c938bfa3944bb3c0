"""Files that hold other files: compressed files, archives and workbooks.

`finding.py` opens them, so that a reader sees only a member of an archive, or a sheet as CSV text.
"""
