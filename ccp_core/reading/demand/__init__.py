"""Turn sales exports of any shape into a table of demand by period and item."""
