import os

from hypothesis import HealthCheck, settings

# The tests are of the package's own defaults. This comes before any handle has read the variable.
os.environ.pop("AWE_BACKEND", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    max_examples=2 * int(os.environ.get("AWE_TEST_EFFORT", "100")),
)
settings.load_profile("seeded")
