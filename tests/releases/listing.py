"""The text form of a surface, and the comparison of two. A surface maps each subject to a set of names."""

import textwrap
from collections import defaultdict

REQUIRED = "required:"
_LEGEND = """\
# The names that a release offered, written by `python -m tests.releases.surface`. Never remove one.
# Each [subject] has the names below it. Subjects that stand together have the same names.
#   x@0         x can be given as the first positional argument
#   x=1         the default of x, or the value of a constant
#   x:a         a is one of the choices for x
#   required:x  x must be given. It may become optional, but nothing else may become required
#   [] and *    in a JSON path, any item of a list and any key of a mapping
"""


def write_listing(surface):
    """The surface as sorted text."""
    subjects_by_names = defaultdict(list)
    for subject, names in sorted(surface.items()):
        if names:
            subjects_by_names[" ".join(sorted(names))].append(f"[{subject}]")
    blocks = [_LEGEND]
    for names, subjects in subjects_by_names.items():
        lines = textwrap.wrap(names, 108, break_long_words=False, break_on_hyphens=False)
        blocks.append("\n".join([*subjects, *(f"  {line}" for line in lines), ""]))
    return "\n".join(blocks)


def read_listing(text):
    """The surface that `write_listing` wrote."""
    surface, names = {}, set()
    for line in text.splitlines():
        if line.startswith("["):
            if names:
                names = set()
            surface[line[1:-1]] = names
        elif line.startswith(" "):
            names.update(line.split())
    return surface


def broken_promises(released, today):
    """A line for each subject that has lost a name or gained a required one."""
    broken = []
    for subject, names in sorted(released.items()):
        offered = today.get(subject, set())
        if gone := sorted(name for name in names - offered if not name.startswith(REQUIRED)):
            broken.append(f"{subject}: gone or changed: {' '.join(gone)}")
        if new := sorted(
            name.removeprefix(REQUIRED) for name in offered - names if name.startswith(REQUIRED)
        ):
            broken.append(f"{subject}: newly required: {' '.join(new)}")
    return broken
