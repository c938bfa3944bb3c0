"""The operator's web pages and the HTTP API. Nothing here writes to the tape or the database.

`server` listens, and passes each request to the application in `app`. There `access` checks the token and
`dependencies` checks the query. A route in `pages`, `api` or `metrics` then reads what it needs through the
`backend`. A page turns that into `charts`, and `rendering` fills one of the `templates`.
"""
