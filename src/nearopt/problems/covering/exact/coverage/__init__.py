"""The exact method for maximum coverage. `method.py` has its steps."""
