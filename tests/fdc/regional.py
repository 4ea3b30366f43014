import pandas as pd


def regional_lmoments(shared, name):
    table = pd.read_csv(shared / f"reference/regional_{name}.csv", dtype={"site": str})
    names = {"site": "station", "t": "lcv", "t3": "lskew", "t4": "lkurt"}
    table = table.rename(columns=names).reset_index(drop=True)
    return table[["n", "lcv", "lskew", "lkurt"]].rename_axis("station").to_xarray()
