"""The Solve page. Run it with `ccp app` or `streamlit run app.py`."""

from ccp_dashboard.inputs.sidebar import ask_case_and_solver, chosen_model
from ccp_dashboard.page import page
from ccp_dashboard.views.solve.view import show_run, stop_run

with page("Solve", lambda: chosen_model().summary):
    case, settings = ask_case_and_solver(shuffles=True)
    if case is None:
        stop_run()
    else:
        show_run(case, settings)
