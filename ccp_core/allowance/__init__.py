"""Which sets of scenarios may fail. Nothing else knows how they are counted or weighed."""
