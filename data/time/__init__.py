"""Steps, durations, time zones and closed days."""
