"""The wanted columns of a Parquet file as CSV."""

import io

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from service.files.errors import FileError, too_large, too_many_rows
from service.files.formats.conversion import Conversion
from service.files.names import folded

# Few enough that a batch of long texts is met by the size limit, not the memory limit.
_BATCH_ROWS = 8_192
# A float of 8 bytes takes up to 24 characters.
_TEXT_PER_BYTE = 3


def convert(data: bytes, conversion: Conversion) -> tuple[list[str], bytes]:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        return [], _as_csv(file, conversion)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        message = "The Parquet file is damaged or cut short. Save it again."
        raise FileError("unreadable_file", message) from None


def _as_csv(file: pyarrow.parquet.ParquetFile, conversion: Conversion) -> bytes:
    names = [field.name for field in file.schema_arrow if _is_plain(field.type)]
    wanted = set(map(folded, conversion.wanted))
    # Without a name that is wanted, all are kept, for the message that lists them.
    if complete := bool(wanted) and wanted <= set(map(folded, names)):
        names = [name for name in names if folded(name) in wanted]
        if file.metadata.num_rows > conversion.most_rows:
            raise too_many_rows("The file", conversion.most_rows)
    output = io.BytesIO()
    output.write(conversion.as_csv([names]))
    unpacked = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        columns = [_as_text(column, conversion) for column in batch.columns]
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.record_batch(columns, batch.schema.names), output, options)
        unpacked += batch.nbytes
        if max(unpacked, output.tell() / _TEXT_PER_BYTE) > conversion.most_bytes:
            if complete:
                raise too_large(conversion.most_bytes)
            break
    return output.getvalue().decode(errors="replace").encode()


def _is_plain(kind: pa.DataType) -> bool:
    return not (pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType))


def _as_text(column: pa.Array, conversion: Conversion) -> pa.Array:
    """With NA for a null, so that a row of nulls is counted as missing and not passed over."""
    try:
        text = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pa.repeat("(binary)", len(column))
    fractional = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    if fractional and conversion.decimal_mark != ".":
        text = pc.replace_substring(text, ".", conversion.decimal_mark)
    return text.fill_null("NA") if fractional or pa.types.is_integer(column.type) else text
