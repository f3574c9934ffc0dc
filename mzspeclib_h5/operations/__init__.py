"""Work on whole files: a module for each function of the same name."""
