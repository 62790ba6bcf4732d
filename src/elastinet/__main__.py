"""``python -m elastinet``."""

from elastinet.cli import run

if __name__ == "__main__":
    run()
