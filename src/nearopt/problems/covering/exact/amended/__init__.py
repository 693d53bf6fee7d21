"""The exact method for set multicover under a user's rows, bounds and costs."""
