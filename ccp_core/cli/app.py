"""`ccp app`: start the dashboard."""

import argparse
import ipaddress
import os
import re
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ccp_core.errors import CCPError, InputError

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HOSTS_VARIABLE = "STREAMLIT_SERVER_ALLOWED_HOSTS"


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
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="a name under which browsers may open the dashboard, such as a reverse proxy's; "
        "repeat it for several (default: localhost on a loopback address, any name on another)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    script, environment = _script(), _environment()
    # -P keeps the current folder off the module search path.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(script)]
    command += ["--server.address", args.host]
    if args.port is not None:
        command += ["--server.port", str(args.port)]
    for name in _allowed_hosts(args.host, args.allow_host):
        command.append(f"--server.allowedHosts={name}")
    # Streamlit reads settings from the current folder, and secrets that become its environment.
    os.chdir(script.parent)
    if sys.platform != "win32":
        # Become the server, so that whatever signal ends `ccp app` ends the server.
        os.execve(sys.executable, command, environment)
    try:
        return subprocess.call(command, env=environment)
    except KeyboardInterrupt:
        return 0


def _script() -> Path:
    """Find app.py, which is inside the dashboard's package in a wheel, or else beside it."""
    spec = find_spec("ccp_dashboard")
    if spec is not None and spec.origin is not None:
        package = Path(spec.origin).absolute().parent
        for script in (package / "site" / "app.py", package.parent / "app.py"):
            if script.is_file():
                return script
    raise CCPError("The dashboard's files are missing. Install the package again.")


def _environment() -> dict[str, str]:
    """Return the environment with PYTHONPATH made absolute and without the current folder."""
    environment = dict(os.environ)
    entries = [Path(entry) for entry in environment.pop("PYTHONPATH", "").split(os.pathsep)]
    if folders := [str(entry.absolute()) for entry in entries if entry != Path()]:
        environment["PYTHONPATH"] = os.pathsep.join(folders)
    return environment


def _allowed_hosts(address: str, given: list[str]) -> list[str]:
    """Return the Host headers that may open a session.

    Any other header may come from a web page that uses DNS rebinding.
    """
    # Our flags would override Streamlit's variable, so its names join them.
    names = [_host_name(name) for name in [*given, *os.environ.get(_HOSTS_VARIABLE, "").split()]]
    if not names and not _is_loopback(address):
        return ["*"]  # We cannot know the names that others use for this computer.
    return list(dict.fromkeys([*_LOOPBACK_NAMES, address, *names]))


def _is_loopback(address: str) -> bool:
    try:
        found = socket.getaddrinfo(address, None)
    except (OSError, UnicodeError):
        return False
    return all(ipaddress.ip_address(place[0]).is_loopback for *_, place in found)


def _host_name(text: str) -> str:
    """Return the name as Streamlit compares it. Refuse a scheme or port, which never matches."""
    if re.fullmatch(r"\*|(\*\.)?[\w.-]+", text, re.ASCII):
        return text
    try:
        return str(ipaddress.IPv6Address(text.strip("[]")))
    except ValueError:
        raise InputError(
            f"{text!r} is not a host name. Give --allow-host and {_HOSTS_VARIABLE} names with no "
            "scheme, port or path, such as ccp.example.org or *.example.org."
        ) from None


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; use a number from 1 to 65535")
    return int(text)
