"""From an uploaded file to a dataset."""

from typing import Any

from service.tabular.grid import read_grid, without_comments
from service.tabular.harvest import read_harvest
from service.tabular.life_table import read_life_table
from service.tabular.matrix import read_matrix
from service.tabular.options import ReadOptions, Report, refusal
from service.tabular.series import read_series

_READERS = {"matrix": read_matrix, "life-table": read_life_table, "harvest": read_harvest}


def read_dataset(content: bytes, options: ReadOptions) -> tuple[Any, Report]:
    options.require_relevant()
    rows, report = read_grid(content, options)
    data = _READERS.get(options.kind, read_series)(
        without_comments(rows, options, report), options, report
    )
    if not data:
        raise refusal("every row is a total or has missing values, so there is no data")
    return data, report
