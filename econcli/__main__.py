"""`python -m econcli` is the `econcli` command."""

from importlib import import_module

if __name__ == "__main__":
    import_module("econcli.commands.main").main()
