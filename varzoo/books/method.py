"""How a book's history was made, in the sentences that every answer gives."""

from varzoo.books.market.exchange import spell
from varzoo.books.revaluation import Revaluation
from varzoo.display import listed


def method_of(revalued: Revaluation) -> list[str]:
    """The calendar rule and the exchange rates, which every book states."""
    sentences = [
        "Today's holdings are revalued on every day on which one of their markets was open. A "
        "closed market keeps its last price, so its move counts on the day that it reopens."
    ]
    if revalued.seven_day:
        sentences.append(
            f"The weekend and holiday moves of {listed(revalued.seven_day, 3)} count on the next "
            "such day."
        )
    base, latest = revalued.rates.columns[0], revalued.rates.ffill().iloc[-1]
    rates = [
        f"1 {code} = {latest[code]:.5g} {base} ({spell(route)})"
        for code, route in revalued.routes.items()
        if route
    ]
    if rates:
        sentences.append(f"Exchange rates: {', '.join(rates)}.")
    return sentences
