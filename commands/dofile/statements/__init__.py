"""The statements, by family. Importing a module registers those that it defines."""
