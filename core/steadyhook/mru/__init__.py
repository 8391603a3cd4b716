"""What a motion reference unit sends. Files and the live link are read with the same code."""
