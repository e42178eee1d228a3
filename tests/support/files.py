"""Reading a file's content as an upload would."""

from service.errors import InvalidError
from service.tabular.options import ReadOptions
from service.tabular.reader import read_dataset


def read(content, kind, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_dataset(content, ReadOptions(kind=kind, **options))


def refused(content, kind, **options):
    try:
        data, _ = read(content, kind, **options)
    except InvalidError as error:
        return str(error)
    raise AssertionError(f"The file was read as {data}.")
