"""The wanted columns of a Parquet file, each with its type."""

import json
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from service.files.errors import FileError, quoted, too_large, too_many_rows
from service.files.formats.arrow_types import Decoder, decoder
from service.files.formats.conversion import Conversion, Converted
from service.files.table.header import name_key

# Few enough that a batch of long texts is met by the size limit, not the memory limit.
_BATCH_ROWS = 8_192
# Columns grow as they are decoded: a label that was stored once then stands in each of its rows.
_MOST_GROWTH = 3


def convert(data: bytes, conversion: Conversion) -> Converted:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        return Converted(typed=_read(file, conversion))
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        message = "The Parquet file is damaged or cut short. Save it again."
        raise FileError("unreadable_file", message) from None


def _read(file: pyarrow.parquet.ParquetFile, conversion: Conversion) -> pa.Table:
    wanted = set(map(name_key, conversion.wanted))
    decoders = _decoders(file.schema_arrow, wanted)
    indexes = {name: steps for name, steps in _range_indexes(file).items() if name not in decoders}
    # Without a name that is wanted, all are kept, for the message that lists them.
    if complete := bool(wanted) and wanted <= set(map(name_key, [*indexes, *decoders])):
        decoders = {name: decode for name, decode in decoders.items() if name_key(name) in wanted}
        indexes = {name: steps for name, steps in indexes.items() if name_key(name) in wanted}
        if file.metadata.num_rows > conversion.most_rows:
            raise too_many_rows("The file", conversion.most_rows)
    names = [*indexes, *(name for name in file.schema_arrow.names if name in decoders)]
    if not names:
        raise FileError("empty_file", "The file has no column of numbers, dates or text.")
    batches = []
    unpacked = decoded = done = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(decoders), use_threads=False):
        rows = np.arange(done, done := done + batch.num_rows)
        columns = [pa.array(start + step * rows) for start, step in indexes.values()]
        stored = zip(batch.schema.names, batch.columns, strict=True)
        columns += [decoders[name](column) for name, column in stored]
        batches.append(pa.record_batch(columns, [*indexes, *batch.schema.names]))
        unpacked, decoded = unpacked + batch.nbytes, decoded + batches[-1].nbytes
        size = max(unpacked, decoded / _MOST_GROWTH)
        if size > conversion.most_bytes or done > conversion.most_rows:
            if complete:
                raise too_large(conversion.most_bytes)
            break
    if not batches:
        return pa.table([pa.array([], pa.string())] * len(names), names)
    return pa.Table.from_batches(batches)


def _decoders(schema: pa.Schema, wanted: set[str]) -> dict[str, Decoder]:
    """By name, for the columns that can be read. Any other is an error only if it is wanted."""
    decoders = {}
    for field in schema:
        if decode := decoder(field):
            decoders[field.name] = decode
        elif name_key(field.name) in wanted:
            raise FileError(
                "unreadable_file",
                f"Column {quoted(field.name)} is of the type {quoted(str(field.type))}, which is "
                "not read. Save it as numbers, dates or text, with one value a row.",
            )
    return decoders


def _range_indexes(file: pyarrow.parquet.ParquetFile) -> dict[str, tuple[float, float]]:
    """pandas stores an index of even steps, such as years, as no more than its start and step."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        return {
            str(index["name"]): (float(index["start"]), float(index["step"]))
            for index in json.loads(file.schema_arrow.metadata[b"pandas"])["index_columns"]
            if isinstance(index, dict)
            and index["name"] is not None
            # A table may have been cut since pandas described it.
            and len(range(index["start"], index["stop"], index["step"])) == file.metadata.num_rows
        }
    return {}
