"""The files of a study: the journal, the checkpoint and the locks."""
