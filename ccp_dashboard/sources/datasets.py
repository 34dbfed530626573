import ccp_dashboard.sources.files  # noqa: F401  # TRANSITIONAL: jobs/session.py preloads this name.
