"""Output for people: progress, summaries and wording, and what the plots and the report share."""
