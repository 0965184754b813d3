"""Makes ``python -m eqkit`` the same as ``eqkit``."""

from eqkit._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
