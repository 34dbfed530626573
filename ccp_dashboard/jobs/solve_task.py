from ccp_dashboard.jobs.tasks import Aim, SolverSettings  # noqa: F401  # TRANSITIONAL
