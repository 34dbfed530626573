"""From a history to scenarios, once for every model: a history and a recipe give scenarios.

An *observation* is one scenario as it happened: a row of the history, or a block of rows if there
is a horizon or a lead time. A test on new data splits the observations. The recipe then runs on the
training part alone, and may make any number of scenarios from it.
"""
