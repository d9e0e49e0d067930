"""How the parts of a problem depend on each other: conditions, computed values and rules."""
