"""External programs: a folder for each evaluation, templates filled in, and outputs read back."""
