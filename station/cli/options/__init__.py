"""Options that several commands share, and their conversion to the values that the subsystems take.

A single option is an annotated type whose name ends in `Option` or `Argument`. Options that belong together
are the fields of a dataclass whose name ends in `Options`; see `common.with_option_groups`.
"""
