"""Hand-offs to other packages. Each imports its package only when it is used."""
