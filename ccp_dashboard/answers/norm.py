from ccp_dashboard.case import Case

NormCase = Case  # TRANSITIONAL
