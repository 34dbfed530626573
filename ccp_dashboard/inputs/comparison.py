from ccp_dashboard.inputs.solver import Plan as Plan  # TRANSITIONAL
