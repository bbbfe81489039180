import condflow
import pytest
from problems import PRIOR, table


@pytest.fixture(scope="session")
def flow():
    return condflow.ConditionalFlow.fit(*table(3000), seed=1)


@pytest.fixture(scope="session")
def two_way():
    return condflow.TwoWayModel.fit(*table(3000), prior=PRIOR, seed=1)
