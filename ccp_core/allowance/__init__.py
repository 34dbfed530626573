"""Which sets of scenarios may be violated. Only this package counts or weighs scenarios."""
