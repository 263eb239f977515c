import io

from skcensor.table import read_table


def rows(table):
    """Return a table as tuples, with None for NaN, to compare with rows written by hand."""
    return [tuple(None if x != x else x for x in row) for row in table.itertuples(index=False)]


def read(content, **keywords):
    content = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(content), **keywords)
