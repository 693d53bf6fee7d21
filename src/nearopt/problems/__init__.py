"""The built-in problems, a folder for each family."""
