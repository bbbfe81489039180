import copy
from xml.etree import ElementTree

import condflow
import numpy as np
import pytest
from problems import OBSERVED, table


def test_draws_are_an_array_whose_rows_keep_their_names(flow):
    draws = flow.sample(OBSERVED, 100)
    assert draws[draws["x1"] > 0].names == copy.deepcopy(draws).names == ["x1", "x2"]
    for computed in (draws.mean(0), 2 * draws, draws[:, ::-1], draws[0]):
        assert type(computed) is np.ndarray
    assert isinstance(draws.mean(), float)
    with pytest.raises(ValueError, match="no names"):
        draws.T.to_pandas()


@pytest.mark.arviz
def test_draws_convert_to_arviz(flow):
    pytest.importorskip("arviz")
    draws = flow.sample(OBSERVED, 100)
    assert np.array_equal(draws.to_arviz().posterior["x2"], [draws["x2"]])


def test_names_stay_text():
    name = "<script>&"
    fitted = condflow.ConditionalFlow.fit(*table(200), parameter_names=[name, "b"])
    draws, diagnosis = fitted.sample(OBSERVED, 200), fitted.check(*table(100, seed=1))
    for page in (draws._repr_html_(), diagnosis._repr_html_()):
        assert "&lt;script&gt;&amp;" in page
        assert name not in page
    for figure in (draws.plot(truth=[0, 0], reference=draws[:99]), diagnosis.figures["ranks"]):
        assert name in "".join(ElementTree.fromstring(figure.svg).itertext())


def test_a_figure_is_saved_as_svg(flow, tmp_path):
    figure = flow.plot_learning_curve()
    figure.save(tmp_path / "curve.svg")
    assert ElementTree.parse(tmp_path / "curve.svg").getroot().tag.endswith("svg")
    with pytest.raises(ValueError, match="svg"):
        figure.save(tmp_path / "curve.png")
