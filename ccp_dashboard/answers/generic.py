from ccp_dashboard.case import Case

GenericCase = Case  # TRANSITIONAL
