"""Tells by its tables which program's library a SQLite database is."""

from ...errors import excerpt
from ...model.batch import Stream
from ..source import Source
from . import blib, dlib, pqp
from .database import Database


def read(source: Source) -> Stream:
    database = Database(source)
    for format in (blib, dlib, pqp):
        if format.is_in(database):
            return format.read(database)
    raise source.error(
        "",
        "it is another program's SQLite database, and no blib, dlib, elib or PQP: its tables are "
        f"{excerpt(', '.join(database.tables))}. If it is a library, have that program export MSP",
    )
