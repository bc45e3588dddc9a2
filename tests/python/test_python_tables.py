"""The options that name a table's columns and give them types."""

import pickle

import numpy as np
import plymap
import pytest


def test_columns_and_types_take_collections_or_text(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("007,1.5,2\n008,2.5,3\n")
    given = plymap.open(path, columns=['a,"b', "x", "n=1"], types={'a,"b': str, "x": np.float32, "n=1": "nat8"})
    spelled = plymap.open(path, columns='"a,""b",x,n=1', types='"a,""b=string",x=real32,n=1=nat8')
    for file in given, spelled, pickle.loads(pickle.dumps(given)):
        point = file["point"]
        assert list(point['a,"b']) == ["007", "008"]
        assert (point["x"].dtype, point["n=1"].dtype) == (np.float32, np.uint8)
    with pytest.raises(TypeError, match="list of names"):
        plymap.open(path, columns=[0, 1, 2])
    with pytest.raises(TypeError, match="mapping"):
        plymap.open(path, types=["x"])


def test_a_doubt_names_the_option_as_python_spells_it():
    with pytest.warns(UserWarning, match='types={"zip code": "string"} keeps'):
        plymap.open(b"zip code,n\n01234,1\n")
