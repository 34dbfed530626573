import ccp_dashboard.sources.datasets  # noqa: F401  # TRANSITIONAL: jobs/session.py preloads this name.
