"""MSP and MGF."""
