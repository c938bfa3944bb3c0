"""The built-in readers, a format to a file."""
