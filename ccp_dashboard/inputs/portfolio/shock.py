from ccp_dashboard.inputs.shock import ask_shock as ask_shock  # TRANSITIONAL
