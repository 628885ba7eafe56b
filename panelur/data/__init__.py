"""From users' frames, formulas and files to the one validated form, `Panel`."""
