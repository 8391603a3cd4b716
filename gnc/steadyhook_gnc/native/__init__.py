"""The model and the arithmetic on it as compiled code, built once for each kind of machine and cached."""
