from ccp_core.export.entry import source_name as source_name  # TRANSITIONAL
