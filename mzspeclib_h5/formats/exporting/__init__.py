"""What the writers of formats that hold less than mzSpecLib share."""
