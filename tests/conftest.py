import pytest
from hypothesis import HealthCheck, settings

from tests import both_engines

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--engine",
        choices=["both", "numpy", "kernels"],
        default="both",
        help="what answers small calls; by default both engines, which must agree",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "engine(name): let only 'numpy' or 'kernels' answer")


@pytest.fixture(autouse=True)
def _engine(request):
    """With both, the engines' own tests see the kernels' answer, and the rest what users see."""
    marker = request.node.get_closest_marker("engine")
    name = marker.args[0] if marker else request.config.getoption("--engine", "both")
    kernels = name == "kernels" or (name == "both" and request.path.parent.name == "engines")
    with pytest.MonkeyPatch.context() as patch:
        both_engines.use(patch, kernels, compared=name == "both")
        yield
