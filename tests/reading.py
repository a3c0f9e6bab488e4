"""Reading some bytes as a file, for the tests of the reader."""

import warnings

from varigen.io.read.options import DataFile, ReadOptions
from varigen.io.read.reader import read_frame, read_values


def saved(data, **options):
    with open("data", "wb") as file:
        file.write(data.encode() if isinstance(data, str) else data)
    return DataFile("data", ReadOptions.parse(options))


def with_notes(call, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments), "\n".join(str(note.message) for note in caught)


def read(data, **options):
    return with_notes(read_values, saved(data, **options))[0].tolist()


def notes(data, **options):
    return with_notes(read_values, saved(data, **options))[1]


def frame(data, **options):
    """Every column by its name, with None for a missing number."""
    columns, _ = with_notes(read_frame, saved(data, **options), True)
    return {
        column.name: column.texts().tolist()
        if column.type.is_label
        else [value if value == value else None for value in column.seconds().tolist()]
        for column in columns
    }


def short(value):
    return repr(value)[:40]
