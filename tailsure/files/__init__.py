"""The files that users write: the study file, and tables of runs."""
