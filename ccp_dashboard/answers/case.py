from ccp_dashboard.case import Case as Case  # TRANSITIONAL
