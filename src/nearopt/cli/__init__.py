"""The `nearopt` command."""
