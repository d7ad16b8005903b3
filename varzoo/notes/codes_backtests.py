"""The codes of notes on backtests, on the testing of forecasts, and on commands and reports."""

from varzoo.notes.severity import Code

_BACKTESTS = {
    "window-failed": Code(
        "serious", "backtest", "Some windows could not be fitted, so their days have no forecast."
    ),
    "look-ahead": Code(
        "serious", "model", "A model's forecast changes with data from its own day or later."
    ),
    "window-unconverged": Code(
        "caution",
        "backtest",
        "Some windows did not converge, in a backtest that was saved before notes had codes.",
    ),
    "window-shortened": Code(
        "caution", "data", "A window was cut short, since the asset was hardly traded before."
    ),
    "capital-ends-early": Code(
        "caution", "backtest", "An old saved backtest lacks the forecasts for its last capital."
    ),
    "no-workers": Code("caution", "cluster", "The Dask cluster has no workers, so the run waits."),
}

_EVALUATION = {
    "suspected-look-ahead": Code(
        "serious", "VaR", "The VaR rises on the very day of a large return, as if it had seen it."
    ),
    "units-mismatch": Code(
        "serious", "VaR", "The returns, VaR and ES differ so in size that their units may differ."
    ),
    "all-returns-positive": Code(
        "serious", "returns", "Every return is positive, so they may be prices or losses."
    ),
    "returns-not-overlapping": Code(
        "serious", "returns", "The returns are not the overlapping sums that the horizon needs."
    ),
    "missing-forecasts": Code(
        "caution", "VaR", "Some days have no forecast, and each counts as an exception."
    ),
    "missing-outcomes": Code(
        "caution", "returns", "Some forecasts have no return, and each counts as an exception."
    ),
    "var-not-positive": Code("caution", "VaR", "The VaR is zero or negative on some days."),
    "es-below-var": Code(
        "caution", "ES", "The ES is below the VaR on some days, and is not tested on those."
    ),
    "es-not-tested": Code("caution", "ES", "The ES is so often below the VaR that none is tested."),
    "es-unusable": Code(
        "caution", "ES", "The ES is missing, infinite or not positive on some days."
    ),
    "few-expected-exceptions": Code(
        "caution", "tests", "So few exceptions are expected that a wrong model can easily pass."
    ),
    "nothing-to-test": Code(
        "caution", "tests", "The sample holds nothing for a test, whose p-value of 1 means nothing."
    ),
    "days-without-forecasts": Code(
        "info", "returns", "Returns outside the span of the forecasts are left out."
    ),
    "overlap-thinned": Code(
        "info", "tests", "Returns over several days overlap, so only some rows are tested."
    ),
}

_COMMANDS = {
    "signal-option-ignored": Code(
        "caution", "signals", "A `--signal` was given, and no model reads it."
    ),
    "model-left-out": Code(
        "caution", "model", "A model that does not suit the data is left out of a comparison."
    ),
    "report-part-left-out": Code(
        "caution", "report", "A part of a report, such as its backtest, could not be made."
    ),
    "holdings-read": Code("info", "holdings", "Says what was read from a book's holdings."),
    "events-read": Code("info", "events", "Says what was read from a book's `--events`."),
    "latest-days-fitted": Code("info", "data", "Only the latest days of a book are fitted."),
    "revaluation-method": Code("info", "book", "Says how a book is revalued, and what it covers."),
    "default-model": Code("info", "model", "Says which model was chosen for a book, and why."),
    "signals-used": Code("info", "signals", "Says which signals a book's model reads."),
}

CODES: dict[str, Code] = _BACKTESTS | _EVALUATION | _COMMANDS
