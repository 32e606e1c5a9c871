"""Cutting a batch into items never changes what the body means."""

import json

from hypothesis import given
from hypothesis import strategies as st

from service.api.json_split import split_objects

awkward_text = st.text('{}[]"\\,:a\n', max_size=6)
values = st.recursive(
    awkward_text | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(awkward_text, inner, max_size=3),
    max_leaves=12,
)


@given(st.dictionaries(awkward_text, values, max_size=4))
def test_the_outline_and_its_parts_make_up_the_document(document):
    body = json.dumps(document).encode()
    outline, spans = split_objects(body, most=1_000)

    def restored(value):
        if isinstance(value, dict):
            return json.loads(body[spans[value["span"]]])
        return [restored(item) for item in value] if isinstance(value, list) else value

    assert {name: restored(value) for name, value in json.loads(outline).items()} == document


def test_a_flood_of_braces_is_given_up_on():
    assert split_objects(b'{"items": [{}, {}]}', most=2) is not None
    assert split_objects(b'{"items": [{}, {}, {}]}', most=2) is None
    assert split_objects(b"{" * 1_000, most=2) is None
