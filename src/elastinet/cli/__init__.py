"""The ``elastinet`` command. Each public module here is one subcommand, and defines ``command``."""

from elastinet.cli._app import main, run

__all__ = ["main", "run"]
