from hypothesis import given
from hypothesis import strategies as st

from service.processes.contract import split


@given(st.integers(1, 500), st.floats(1e-4, 2))
def test_every_replicate_is_in_exactly_one_chunk(count, seconds_each):
    chunks = [
        range(task["first"], task["first"] + task["count"]) for task in split(count, seconds_each)
    ]
    assert all(chunks)
    assert [replicate for chunk in chunks for replicate in chunk] == list(range(count))
