"""What Python users get from `rotable`. The commands call the same functions."""
