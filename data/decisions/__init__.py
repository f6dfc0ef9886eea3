"""Fronts, sizes and studies with dates, as tables and files."""
