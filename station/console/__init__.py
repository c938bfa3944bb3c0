"""The operator's web pages and the HTTP API. Nothing here writes to the tape.

`server` listens, and passes each request to the application in `app`. There `access` checks the token,
`display` holds the zone and unit, and `dependencies` checks the query. A route in `pages`, `api` or `metrics`
then reads what it needs through the `backend`. A page turns that into `charts`, and `rendering` fills one of
the `templates`.

Only `entering` writes. It takes the `forms` of `operators` who have logged in, and `actions` turns each into
an entry of the logbook.
"""
