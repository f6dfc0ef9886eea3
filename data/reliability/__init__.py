"""Removal records in, and a simulation's tables out."""
