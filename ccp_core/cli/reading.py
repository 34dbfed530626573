from ccp_core.cli.models import add_reading_flags, reading_options  # noqa: F401  # TRANSITIONAL
