"""Parsing a body in pieces never changes what it means."""

import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from service.api.json_pieces import parse_in_pieces
from service.api.json_requests import read_job
from service.api.problems import InvalidRequestError
from workers.settings import Settings


def in_pieces(body, size=3):
    def plain(node):
        if hasattr(node, "as_dict"):
            return node.as_dict()
        return node.as_list() if hasattr(node, "as_list") else node

    parsed = parse_in_pieces(body.encode(), ("x", "y"), size)
    if parsed is None:
        return None
    outline, arrays = parsed
    return outline.as_dict() | {name: [*map(plain, array)] for name, array in arrays.items()}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "x",
    [
        [1.5, None, -2e-9, 4, 5],
        [None, [1, 2], [3, None], None, [5, 6]],
        ["2020-01-01", None, "2020-01-03T10:00:00Z"],
    ],
)
def test_every_form_of_x_is_cut(x, indent):
    document = {"label": 'a "x": ]', "y": [1, 2, 3], "x": x, "region": [0, 1]}
    body = json.dumps(document, indent=indent)
    assert in_pieces(body) == document
    assert len(parse_in_pieces(body.encode(), ("x",), 3)[1]["x"].pieces) > 1


fragments = st.sampled_from(
    ['"x":[', '"y":[', '"z":', "[", "]", "{", "}", ",", "1", "22", '"', " "]
)


@settings(max_examples=500, derandomize=True)
@given(st.lists(fragments, max_size=9).map("".join))
@example("1,22,")
@example("1,22,,1")
@example('1],"z":{"y":[1]},"y":[22')
@example('"1,1],1"')
def test_any_body_is_read_as_it_would_be_whole_or_is_declined(inside):
    body = '{"x":[' + inside + "]}"
    found = in_pieces(body, size=1)
    # A repeated name is refused later, from the outline.
    if found is not None and len(found) == len(json.loads(body, object_pairs_hook=list)):
        assert found == json.loads(body)


def test_a_large_request_keeps_every_value_and_names_a_bad_one():
    x = np.random.default_rng(0).random((200_000, 2))
    request = {"kind": "regression", "x": x.tolist(), "y": x[:, 0].tolist(), "level": 0.9}
    work = read_job(json.dumps(request).encode(), Settings())
    assert np.array_equal(work.sample.x, x)
    assert np.array_equal(work.sample.y, x[:, 0])
    assert work.options.level == 0.9
    request["y"][150_000] = True
    with pytest.raises(InvalidRequestError) as refusal:
        read_job(json.dumps(request).encode(), Settings())
    assert refusal.value.faults[0][0] == "y[150000]"
