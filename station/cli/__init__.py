"""The `station` command line.

`main.py` lists the commands and turns errors into exit statuses. `commands` has a function for each command,
`options` has the options that several commands share, and `views` formats results for the terminal.
"""
