from dataclasses import dataclass

import pytest

import orchestrator
from orchestrator.analysis import plots
from orchestrator.errors import InputError


@dataclass
class Strokes:
    legends: tuple
    t_points = (1j,)
    end_points = ()

    def strokes(self):
        return [(legend, [0, 1 + 1j]) for legend in self.legends]


@pytest.fixture
def drawn(monkeypatch):
    """The figures, in place of their files."""
    figures = []
    monkeypatch.setattr(plots.Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


def test_the_legend_has_the_colours_of_every_panel(drawn, tmp_path):
    panels = [plots.Panel("", Strokes(legends), [1, 2]) for legends in ((None, "b"), ("a", "b", None))]
    plots.draw(tmp_path / "p.png", panels)
    (legend,) = drawn[0].legends
    colours = {line.get_label(): line.get_color() for line in legend.legend_handles}
    assert len({colours[label] for label in ("curve", "a", "b", "zeros")}) == 4
    for axes in drawn[0].axes:
        assert all(line.get_color() == colours[line.get_label()] for line in axes.lines)
        assert axes.lines[0].get_label() == "zeros", "they lie underneath"


def test_an_inset_shows_its_own_window(drawn, tmp_path):
    plots.draw(tmp_path / "p.png", [plots.Panel("", Strokes((None,)), inset=(0, 1, 2, 3))])
    (inset,) = drawn[0].axes[0].child_axes
    assert (*inset.get_xlim(), *inset.get_ylim()) == (0, 1, 2, 3)
    assert len(inset.lines) == 2


@pytest.mark.parametrize("words", ["curves --open 1", "curves --open 1 --zeros 4", "zeros 1 4", "zeros 1 4 --curves"])
def test_every_plot_takes_a_window(cli, drawn, shared_store, tmp_path, words):
    flags = "--plot", tmp_path / "p.png", "--window", "-1/2", 2, -3, "-0.25", "--results", shared_store
    assert cli(*words.split(), *flags)[0] == 0
    (axes,) = drawn[0].axes
    assert (*axes.get_xlim(), *axes.get_ylim()) == (-0.5, 2, -3, -0.25)


@pytest.mark.parametrize("window", [(0, 1), "0 1 ", 4, (0, 1, 0, float("inf")), (0, 0, 0, 1), (0, 1, None, 1)])
def test_a_bad_window_in_the_api(shared_store, tmp_path, window):
    with pytest.raises(InputError, match="window"):
        orchestrator.curves("open", 1, results=shared_store).plot(tmp_path / "p.png", window=window)
