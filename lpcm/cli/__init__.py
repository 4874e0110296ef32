"""The `lpcm` command. Nothing heavy is imported until a subcommand runs."""

from lpcm.cli.program import main

__all__ = ["main"]
