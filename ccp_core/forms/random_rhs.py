"""A random right-hand side."""

from ccp_core.forms.scenario_rows import RandomDemand

RandomRhs = RandomDemand  # TRANSITIONAL
