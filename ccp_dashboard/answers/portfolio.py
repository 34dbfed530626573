from ccp_dashboard.case import Case

PortfolioCase = Case  # TRANSITIONAL
