"""Other optimisers' interfaces. Each module needs the extra of its own name."""
