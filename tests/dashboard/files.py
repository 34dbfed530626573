"""Files that the pages' tests upload, and reading those that they download."""

import io

import numpy as np
import pandas as pd

from ccp_core.samples import synthetic_prices, synthetic_transport

COST, CAPACITY, DEMAND = synthetic_transport(2, 3, 80)


def csv_file(table, *, index=True):
    return table.to_csv(index=index).encode()


def price_file(assets, days, prefix=""):
    return csv_file(synthetic_prices(assets, days).add_prefix(prefix))


DEMAND_FILE = csv_file(DEMAND, index=False)
PDF = b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n<< /Type /Catalog >>\nendobj\n%%EOF\n"


def read_csv(content, **options):
    return pd.read_csv(io.BytesIO(content), **options)


ITEMS = ["Becher", "Teller", "=Krug"]


def order_lines():
    """No heading here tells the reader which column names the items or counts them."""
    random, n_lines = np.random.default_rng(0), 4000
    days = pd.date_range("2023-01-02", periods=728)
    return pd.DataFrame(
        {
            "Wann": np.sort(random.choice(days, n_lines)),
            "Wer": random.choice([f"K{i}" for i in range(40)], n_lines),
            "Was": random.choice(ITEMS, n_lines),
            "Stk": random.integers(1, 9, n_lines),
            "Gramm": random.integers(100, 900, n_lines),
        }
    )
