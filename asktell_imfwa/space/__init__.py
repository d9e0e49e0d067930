"""The unit cube, and the ways onto the part of it that the rules allow."""
