"""The database, on SQLite or PostgreSQL.

`tables.py` defines the tables, `schema.py` migrates them, and `database.py` opens transactions. The other
modules are mostly functions that take a connection: `queries.py` and `writing.py` for records, and one for
each further subject. This file imports none of them, so that a command loads only what it uses.
"""
