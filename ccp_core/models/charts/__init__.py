"""The parts from which a model builds the charts of its solution."""
