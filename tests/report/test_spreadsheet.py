import csv
import io

import pandas as pd

from rwl_core.report.spreadsheet import to_csv


def test_formulas_become_text_and_numbers_stay_numbers():
    cells = [
        "=SUM(A1)",
        "+cmd|x",
        "-2+3",
        "@x",
        " =1",
        "\tx",
        "-1.5",
        "-1,5",
        "+3",
        -2.5,
        "a=b",
        None,
    ]
    rows = list(csv.reader(io.StringIO(to_csv(pd.DataFrame({"=name": cells, "b": 1})))))
    assert [row[0] for row in rows] == [
        "'=name",
        "'=SUM(A1)",
        "'+cmd|x",
        "'-2+3",
        "'@x",
        "' =1",
        "'\tx",
        "-1.5",
        "-1,5",
        "+3",
        "-2.5",
        "a=b",
        "",
    ]
