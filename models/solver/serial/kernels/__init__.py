"""The compiled loops of the search by serial."""
