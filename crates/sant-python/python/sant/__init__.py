"""Load, solve and simulate models written as Stochastic Activity Network Templates.

results = sant.load("farm.sant").solve(parameters={"mttf": 500}, sweep={"n": [2, 4, 8]})
results.to_pandas()
"""

from . import _native
from ._chain import Chain
from ._messages import Error, FailedExperimentWarning, ImpreciseWarning, Message, SantWarning
from ._model import Export, Model, load, parse, translate
from ._picture import Picture
from ._records import CutSet, Effect, Experiment, Importance, Measure, Sensitivity, Uncertainty
from ._results import Results, read_results

__version__: str = _native.version()

__all__ = [
    "Chain",
    "CutSet",
    "Effect",
    "Error",
    "Experiment",
    "Export",
    "FailedExperimentWarning",
    "Importance",
    "ImpreciseWarning",
    "Measure",
    "Message",
    "Model",
    "Picture",
    "Results",
    "SantWarning",
    "Sensitivity",
    "Uncertainty",
    "load",
    "parse",
    "read_results",
    "translate",
]

# Tracebacks and pickles name the package, and not the modules within it, which may move.
for _name in __all__:
    globals()[_name].__module__ = __name__
