"""Mellenbergh & Vijn's (1981) logit model of the parole data, beside their published figures."""

import argparse
import json
from pathlib import Path

import pandas as pd

import lpcm

HERE = Path(__file__).parent


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    published = json.loads((HERE / "published.json").read_text(encoding="utf-8"))
    fit = lpcm.loglinear.logit_model(pd.read_csv(HERE / "frequencies.csv"))

    names = ["pearson_chi2", "deviance", "df_resid"]
    rows = {name: (published[name], getattr(fit, name)) for name in names}
    for item, ours in fit.item_contributions["pearson_chi2"].items():
        rows[f"pearson_chi2 of item {item}"] = published["item_contributions"][str(item)], ours
    table = pd.DataFrame(rows, index=["published", "ours"]).T
    table["difference"] = table["ours"] - table["published"]
    print(table.to_string(float_format="{:z.3f}".format))


if __name__ == "__main__":
    main()
