"""Writers of files for other programs, with one module for each format.

`registry` lists the formats and says how to add one. `inputs` describes what a writer is given, and
`destination` puts its output on the disk safely. No writer imports the tape or the database.
"""
