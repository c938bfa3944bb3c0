"""Files for other people's programs, a format to a module. Writers know neither tape nor database."""
