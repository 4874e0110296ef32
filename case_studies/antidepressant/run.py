"""The MMRM and the dropout analyses of an antidepressant trial, beside those of R and SAS.

Give the path of antidepressant_data.rda, from the data folder of the R package rbmi.
"""

import argparse
import json
from pathlib import Path

import pandas as pd

import lpcm

PUBLISHED = json.loads((Path(__file__).parent / "published.json").read_text(encoding="utf-8"))


def read(path: Path) -> lpcm.Responses:
    """Visits 4 to 7 are weeks 1, 2, 4 and 6. The baseline is a column beside them."""
    return lpcm.read(
        path,
        person="PATIENT",
        time="VISIT",
        group="THERAPY",
        control="PLACEBO",
        items="HAMDTL17",
        baseline="BASVAL",
        categories=range(53),
        covariates="GENDER",
    )


def ours(data: lpcm.Responses) -> pd.DataFrame:
    """The last row of each table is the treatment effect at the last visit."""
    fit = lpcm.mixed.fit(data, randomized=True, scale="score")
    adjusted = lpcm.mixed.fit(data, randomized=True, scale="score", adjust=["GENDER"])
    jump = fit.sensitivity("jump_to_reference")
    tables = {
        "MMRM": fit.effects,
        "MMRM adjusted for gender": adjusted.effects,
        "Jump to reference": jump,
        "Jump to reference, jackknife": jump.assign(se_model=jump["se_jackknife"]),
        "Copy reference": fit.sensitivity("copy_reference"),
        "Copy increments": fit.sensitivity("copy_increments"),
        "Delta 3, adjusted for gender": adjusted.sensitivity("mar", delta=3),
    }
    last = {name: table[["estimate", "se_model"]].iloc[-1] for name, table in tables.items()}
    return pd.DataFrame(last).T.set_axis(["our_estimate", "our_se"], axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="antidepressant_data.rda")
    try:
        data = read(parser.parse_args().file)
        print(*lpcm.analyze(data, randomized=True).conclusion, sep="\n\n")
        table = pd.DataFrame.from_dict(PUBLISHED["rows"], orient="index").join(ours(data))
    except lpcm.LpcmError as error:
        parser.error(str(error))
    columns = ["estimate", "our_estimate", "se", "our_se", "source"]
    print("\nPublished and ours: drug less placebo at week 6")
    print(table[columns].to_string(float_format="{:.4f}".format, na_rep="-"))


if __name__ == "__main__":
    main()
