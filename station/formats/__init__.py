"""Readers and writers of other people's files, a format to a file."""
