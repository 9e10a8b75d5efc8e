"""A made-up bond fund's daily file, as its issuer would publish it."""

from pathlib import Path

import numpy as np
import pandas as pd

BONDS = 3000


def write(path: Path, date: str) -> float:
    """Returns the file's total. Its market values include accrued interest, on 30/360 and two coupons a year."""
    random = np.random.default_rng(0)
    today = pd.Timestamp(date)
    months = random.integers(7, 360, BONDS)
    maturities = pd.DatetimeIndex([(today + pd.DateOffset(months=int(each))).replace(day=15) for each in months])
    coupons = random.integers(8, 56, BONDS) / 8
    yields = random.uniform(3.5, 6, BONDS)
    annuities = (1 - (1 + yields / 200) ** (-months / 6)) / yields
    prices = np.round(100 + 100 * (coupons - yields) * annuities, 2)
    accrued = coupons * ((today.day - 15 - 30 * months) % 180) / 360
    faces = 1000 * random.integers(100, 9000, BONDS)
    values = np.round(faces * (prices + accrued) / 100, 2)
    columns = {
        "Name": [f"ISSUER {number % 700} CORP" for number in range(BONDS)],
        "Asset Class": "Fixed Income",
        "CUSIP": [f"99Q{number:06}" for number in range(BONDS)],
        "Par Value": [f"{face:,.2f}" for face in faces],
        "Price": prices,
        "Market Value": [f"{value:,.2f}" for value in values],
        "Coupon (%)": coupons,
        "Maturity": maturities.strftime("%b %d, %Y"),
        "Currency": "USD",
    }
    title = f'Made-up Corporate Bond Fund\nFund Holdings as of,"{today:%b %d, %Y}"\n\n'
    total = f'Total,,,,,"{values.sum():,.2f}",,,\n'
    path.write_text(title + pd.DataFrame(columns).to_csv(index=False, lineterminator="\n") + total)
    return float(values.sum())
