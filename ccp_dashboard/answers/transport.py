from ccp_dashboard.case import Case

TransportCase = Case  # TRANSITIONAL
