"""The mzSpecLib data model: as objects for the user, and as columns for everything else."""
