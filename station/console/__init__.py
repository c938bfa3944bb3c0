"""The operator's web pages and the HTTP API. Nothing here writes to the tape or the database."""
