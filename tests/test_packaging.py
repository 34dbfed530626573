"""A wheel works outside the checkout."""

import json
import os
import socket
import subprocess
import sys
import time
import tomllib
import urllib.request
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder of an installed wheel, and how to run its ``ccp`` on the present dependencies."""
    work = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", work, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = work / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*install, *work.glob("*.whl")], check=True, capture_output=True)
    return site, {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}


def test_the_wheel_holds_every_file_that_runs(installed):
    site, _ = installed
    for name in ("ccp_core", "ccp_dashboard", "app.py", "pages", ".streamlit"):
        target = site if name.startswith("ccp_") else site / "ccp_dashboard" / "site"
        for file in [ROOT / name, *(ROOT / name).rglob("*")]:
            if file.is_file() and "__pycache__" not in file.parts:
                assert (target / file.relative_to(ROOT)).is_file()


def test_the_ranges_hold_the_tested_versions_and_leave_out_the_unfit():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ranges = {r.name: r.specifier for r in map(Requirement, project["dependencies"])}
    lines = (ROOT / "requirements.txt").read_text().lower().splitlines()
    tested = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert all(tested[name] in versions for name, versions in ranges.items())
    streamlit = Version(tested["streamlit"])
    assert f"{streamlit.major}.{streamlit.minor + 1}.0" not in ranges["streamlit"]
    assert "1.16.0" not in ranges["highspy"]
    assert "3.4.9" not in ranges["charset-normalizer"]


def test_ccp_solve(installed):
    site, where = installed
    command = [site / "bin" / "ccp", "solve", "portfolio", ROOT / "data" / "synthetic-prices.csv"]
    answer = json.loads(subprocess.check_output([*command, "--effort", "quick", "--json"], **where))
    assert sum(answer["weights"].values()) == pytest.approx(1)


def test_ccp_app_listens_on_loopback_only(installed):
    site, where = installed
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([site / "bin" / "ccp", "app", "--port", str(port)], **where)
    try:
        for _ in range(300):
            process = psutil.Process(server.pid)
            listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
            if listening:
                break
            time.sleep(0.2)
        assert listening == ["127.0.0.1"]
        assert any(str(site) in part and part.endswith("app.py") for part in process.cmdline())
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/_stcore/health") as response:
            assert response.status == 200
    finally:
        server.terminate()
        server.wait()
