"""One module for each command. They import the heavy parts late, so that `--help` stays quick."""
