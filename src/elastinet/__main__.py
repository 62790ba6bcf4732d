"""``python -m elastinet``."""

from elastinet.cli import main

if __name__ == "__main__":
    main()
