"""One module for each subcommand, with USAGE, EXAMPLE, `add_arguments` and `main`."""
