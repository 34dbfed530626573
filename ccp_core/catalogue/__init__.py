"""What each model declares, so that commands, studies and pages can offer it."""
