from manual_pages import DOCS, examples

from farr.models.forecasting.forecaster import fit_window
from farr.models.forecasting.window import cut_window


def test_the_python_guide_runs(demo_home, tmp_path, monkeypatch):
    (tmp_path / "farr-demo").symlink_to(demo_home)
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in examples(DOCS / "python.md", "python"):
        exec(block, names)
    assert names["result"].scenarios.paths == 1000
    assert 15 < names["values"].mean() < 35


def test_the_example_model_in_the_manual_forecasts(synthetic):
    names = {"__name__": "builtins"}
    exec(examples(DOCS / "adding-a-model.md", "python")[0], names)
    model = names["MODEL"]
    window = cut_window(model, model.settings(), synthetic["SYNTH_NORTH"], {})
    mx = fit_window(model, model.settings(), window).simulate(40, 50).mx
    assert mx[:, :, -1].mean() < mx[:, :, 0].mean()
