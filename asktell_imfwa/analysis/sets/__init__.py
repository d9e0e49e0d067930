"""Which designs of a result belong to one set, and what tells the sets apart."""
