"""The built-in readers, a format to a file.

To add a format, add a module with a subclass of `SampleReader` or `SeriesReader`. The registry finds it. For
a text table, subclass `SampleTableReader` or `SeriesTableReader`. Every module here is imported whenever a
file is read, so import a heavy library inside `read`.
"""
