import json

import numpy as np
import pytest
from scipy import optimize

from tests.support.files import read, refused

MATRIX, STAGES = [[0, 1.5], [0.5, 0.8]], ["young", "adult"]
LIFE_TABLE = "age,px,mx\n0,0.5,0\n1,0.8,0.4\n2,0.9,1.2\n3,0,1.5"


@pytest.mark.parametrize(
    ("content", "stages"),
    [
        ("0;1,5\r\n0,5;0,8\r\n", ["1", "2"]),
        ("0   1.5\n0.5 0.8\n", ["1", "2"]),
        ('"","V1","V2"\n"1",0,1.5\n"2",0.5,0.8', ["1", "2"]),
        ('"","young","adult"\n"young",0,1.5\n"adult",0.5,0.8', STAGES),
        ("young adult\nyoung 0 1.5\nadult 0.5 0.8", STAGES),
        ("Our deer\n\nyoung,adult\n0,1.5\n0.5,80%\nFrom the 2020 survey", STAGES),
        ("young,0,1.5\nadult,0.5,0.8", STAGES),
        ("stage,young,adult,notes\nyoung,0,1.5,guessed\nadult,0.5,0.8,", STAGES),
        (json.dumps({"stages": STAGES, "matrix": MATRIX}), STAGES),
        (json.dumps(MATRIX), ["1", "2"]),
    ],
)
def test_matrices_with_and_without_names(content, stages):
    assert read(content, "matrix")[0] == {"stages": stages, "matrix": MATRIX}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("0,NA\n0.92,0.9", "row 1, column 2: 'NA' is a missing value"),
        (",1,2\n0.5,0,0\n0,0.7,0.8", "row 1, column 1: an empty cell"),
        ("0,x\n1,0.5", "row 1, column 2: 'x' is not a number"),
        ("0,1,2\n0.5,0\n0,0.7,0.8", "row 2, column 3: an empty cell"),
        ("0,1,2\n0.5,0,0", "must be square"),
        (",a,b\nb,0,1\na,0.5,0", "different orders"),
    ],
)
def test_a_bad_matrix_is_refused_at_its_cell(content, fault):
    assert fault in refused(content, "matrix")


def test_a_matrix_that_looks_transposed_must_be_confirmed():
    assert "`rows=from`" in refused("0,0.5\n1.5,0.8", "matrix")
    assert read("0,0.5\n1.5,0.8", "matrix", rows="from")[0]["matrix"] == MATRIX


@pytest.mark.parametrize("census", ["pre-breeding", "post-breeding"])
@pytest.mark.parametrize(
    ("content", "tail"),
    [
        (LIFE_TABLE, 0),
        ("x,lx,mx\n0,1000,0\n1,500,0.4\n2,400,1.2\n3,360,1.5", 0),
        (LIFE_TABLE.replace("3,0,", "3+,0.7,"), 0.7),
    ],
)
def test_a_life_table_grows_as_euler_and_lotka_say(census, content, tail):
    def offspring(growth):
        return (
            0.5 * 0.4 / growth
            + 0.4 * 1.2 / growth**2
            + 0.36 * 1.5 / growth**3 / (1 - tail / growth)
        )

    matrix = read(content, "life-table", census=census)[0]["matrix"]
    assert len(matrix) == (3 if census == "pre-breeding" else 4)
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(
        optimize.brentq(lambda g: offspring(g) - 1, 0.8, 3)
    )


def test_a_life_table_is_never_guessed_at():
    assert "/query/census" in refused(LIFE_TABLE, "life-table")
    doubts = {
        LIFE_TABLE.replace("3,0,", "3,0.7,"): "`last_age`",
        "age,survival,mx\n0,1,0\n1,0.5,1\n2,0,1": "`column=survivorship:survival`",
        LIFE_TABLE.replace("0,0.5,0\n", ""): "age 0 should come here",
    }
    for content, cause in doubts.items():
        assert cause in refused(content, "life-table", census="post-breeding")
