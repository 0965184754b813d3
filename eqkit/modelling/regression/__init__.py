"""What every regression shares: a family supplies its `Rows`, and this package supplies the design."""

from eqkit.modelling.regression._account import Account
from eqkit.modelling.regression._design import Design
from eqkit.modelling.regression._fitting import RegressionFit, fitted
from eqkit.modelling.regression._informative import informative
from eqkit.modelling.regression._lifetimes import EVENT, as_rows, by_position, tied_at_the_end
from eqkit.modelling.regression._likelihood import RowLikelihood
from eqkit.modelling.regression._model import Regression, first, regression_layout
from eqkit.modelling.regression._plans import DrawnTable, Plan
from eqkit.modelling.regression._robust import RobustData, cluster_robust
from eqkit.modelling.regression._row_model import RowRegression
from eqkit.modelling.regression._rows import Rows
from eqkit.modelling.regression._strata import STRATA, planned_strata, stratum_numbers
from eqkit.modelling.regression._terms import Terms

__all__ = [
    "EVENT",
    "STRATA",
    "Account",
    "Design",
    "DrawnTable",
    "Plan",
    "Regression",
    "RegressionFit",
    "RobustData",
    "RowLikelihood",
    "RowRegression",
    "Rows",
    "Terms",
    "as_rows",
    "by_position",
    "cluster_robust",
    "first",
    "fitted",
    "informative",
    "planned_strata",
    "regression_layout",
    "stratum_numbers",
    "tied_at_the_end",
]
