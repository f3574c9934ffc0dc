"""Between CV attributes and the free fields of MSP, MGF and tables."""
