review_json = None  # TRANSITIONAL: only Model.addendum, which nothing calls, names this.
