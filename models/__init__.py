"""The mathematics, in whole steps: no dates, files or tables."""
