"""Turn plain tables into the demand, costs and capacities of one transport network."""
