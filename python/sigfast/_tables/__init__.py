"""From the rows of a long table to paths, for `sigfast.frames` and the command line."""
