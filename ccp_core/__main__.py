"""``python -m ccp_core`` is the ``ccp`` command."""

from ccp_core.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
