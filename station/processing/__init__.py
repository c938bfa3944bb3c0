"""From the tape to rows in the database."""
