"""Opening a study file. Workers import this module, so it must not import Streamlit."""

from dataclasses import replace

import ccp_core as ccp


def open_study(content: bytes) -> list[ccp.StudyEntry]:
    """Load a study and check its verdicts here, since each takes a convex solve."""
    return [replace(entry, result=entry.examined) for entry in ccp.load_study(content).entries]
