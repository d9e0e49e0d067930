from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

# Small whole numbers, so that ties and equal points are common.
points = st.integers(1, 4).flatmap(
    lambda m: arrays(float, st.tuples(st.integers(1, 25), st.just(m)), elements=st.integers(0, 8))
)
