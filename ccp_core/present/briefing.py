briefing = reviewed = None  # TRANSITIONAL: only Model.addendum, which nothing calls, names these.
