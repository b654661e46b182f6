"""One module for each subcommand, named after it.

Its docstring is its help. It has `configure(parser)`, and `run(arguments)` that returns the exit
status.
"""
