"""Counts and chances as a planner would say them."""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 line" and "1,200 repairs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(chance: float) -> str:
    """Write a chance in whole percent, but never round it to impossible or to certain."""
    return "under 1%" if chance < 0.005 else "over 99%" if chance >= 0.995 else f"{chance:.0%}"
