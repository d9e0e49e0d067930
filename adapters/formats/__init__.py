"""Text, numbers, cells and headers as people and programs write them, and sheets."""
