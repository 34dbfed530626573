"""`ccp app`: start the dashboard."""

import argparse
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ccp_core.errors import CCPError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "app", help="open the dashboard in a browser", description="Start the dashboard."
    )
    parser.add_argument(
        "--port", type=_port, help="the port to listen on (default: the first free one from 8501)"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default: 127.0.0.1, this computer only); "
        "anyone who can reach it can use the dashboard, with no login",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    command = [sys.executable, "-m", "streamlit", "run", str(_script())]
    command += ["--server.address", args.host]
    if args.port is not None:
        command += ["--server.port", str(args.port)]
    if sys.platform != "win32":
        # Become the server, so that whatever signal ends `ccp app` ends the server.
        os.execv(sys.executable, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 0


def _script() -> Path:
    """app.py: inside the dashboard's package in a wheel, and beside it in a checkout."""
    spec = find_spec("ccp_dashboard")
    if spec is not None and spec.origin is not None:
        package = Path(spec.origin).parent
        for script in (package / "site" / "app.py", package.parent / "app.py"):
            if script.is_file():
                return script
    raise CCPError("The dashboard's files are missing. Install the package again.")


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; use a number from 1 to 65535")
    return int(text)
