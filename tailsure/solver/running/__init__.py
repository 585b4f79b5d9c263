"""Running the solver, locally or on Slurm, and telling a crashed run from an interrupted one."""
