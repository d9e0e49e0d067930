"""From a history to a result. Nothing here depends on how the search went."""
