"""From the tape and the database to the writers of files."""
