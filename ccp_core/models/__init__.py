"""A folder for each model, and one table of them in ``table.py``.

A model's problem class imports no method, reader or report. Its ``model.py`` and its description
are in a higher layer, and may import them.
"""
