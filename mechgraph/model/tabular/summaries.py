"""The rows of a table that sum up the others, and so are no positions."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from mechgraph.arithmetic import Array

_TOTAL = re.compile(
    r"(?:(?:grand|sub|column|overall)[ -]?)?"
    r"(?:totals?|sums?|σ|∑|(?:gesamt|zwischen)?summe|gesamt|(?:gesamt)?ergebnis|(?:sous-)?total général|sous-total"
    r"|totaux|somme|totale|somma|suma|soma|totaal|totalt|summa|razem|celkem|toplam|итого?|всего|сумма"
    r"|合計|合计|総計|总计|小計|小计|합계"
    r"|averages?|avg|mittelwert|durchschnitt|moyenne|promedio|среднее|平均值?|std ?dev|standard deviation|count)"
    r"(?: ?\(.*\))?"
)
_STATISTICS: dict[str, Callable[..., Array]] = {
    "mean": np.mean,
    "media": np.mean,
    "median": np.median,
    "min": np.min,
    "minimum": np.min,
    "max": np.max,
    "maximum": np.max,
}
"""Words that may as well name a position, so the numbers must bear them out."""
_ROUNDING = 5e-3  # a summary is often shown with fewer digits than it has
_FEWEST_TO_SUM = 3  # of evenly spaced points, the third is the sum of the first two


def label(cells: Sequence[str]) -> str:
    """A row's first cell of words."""
    return next((cell for cell in cells if cell[:1].isalpha() or cell.startswith(("*", "∑"))), "")


def _word(cells: Sequence[str]) -> str:
    return label(cells)[:100].casefold().strip(" :=.*")


def is_total(cells: Sequence[str]) -> bool:
    """Whether a row's label says that it is a total or the like."""
    return bool(_TOTAL.fullmatch(_word(cells)))


def is_statistic(cells: Sequence[str]) -> bool:
    return _word(cells) in _STATISTICS


def count_positions(rows: Sequence[Sequence[str]], table: Array) -> int:
    """How many rows come before those at the end that give the mean, the least or the greatest of them."""
    for count in range(max(2, len(rows) - len(_STATISTICS)), len(rows)):
        if all(
            is_statistic(cells) and _agrees(row, _STATISTICS[_word(cells)](table[:count], axis=0))
            for cells, row in zip(rows[count:], table[count:])
        ):
            return count
    return len(rows)


def ends_in_sum(table: Array) -> bool:
    """Whether the last row adds up the others, in every column."""
    return len(table) > _FEWEST_TO_SUM and table[-1].any() and _agrees(table[-1], table[:-1].sum(axis=0))


def _agrees(row: Array, expected: Array) -> bool:
    return bool(np.allclose(row, expected, rtol=_ROUNDING, atol=_ROUNDING * abs(expected).max() / 10))
