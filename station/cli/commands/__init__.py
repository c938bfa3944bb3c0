"""The commands, grouped by subject. To add one, write its function here and list it in `main.COMMANDS`.

A command's parameters are its options or groups of options, and its docstring is its `--help` text.
`station --help` imports all of these modules, so each function imports the subsystems that it needs (NumPy,
SQLAlchemy, Rich) itself.
"""
