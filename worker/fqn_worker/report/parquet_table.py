"""Records as Parquet. pyarrow is optional and slow to import, so this is imported on demand."""

from collections.abc import Sequence
from typing import IO, Any

import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import pyarrow.parquet as pq  # type: ignore[import-untyped, unused-ignore]

from fqn_worker.report.table_columns import Kind, TableColumns

_GROUP_BYTES = 16 * 2**20
"""Rows wait in memory until they make a row group of this size."""

_TYPES: dict[Kind, Any] = {
    "string": pa.string(),
    "time": pa.timestamp("ns", "UTC"),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "array": pa.list_(pa.float64()),
}


class ParquetTable:
    def __init__(self, file: IO[bytes], columns: TableColumns) -> None:
        self._columns = columns
        self._schema = pa.schema([(name, _TYPES[kind]) for name, kind in columns.kinds.items()])
        self._writer = pq.ParquetWriter(file, self._schema)
        self._waiting: list[Any] = []
        self._waiting_bytes = 0

    def write(self, records: list[bytes]) -> None:
        arrays = map(_array, self._columns.kinds.values(), self._columns.of(records))
        self._waiting.append(batch := pa.record_batch(list(arrays), schema=self._schema))
        self._waiting_bytes += batch.nbytes
        if self._waiting_bytes >= _GROUP_BYTES:
            self._write_group()

    def close(self) -> None:
        with self._writer:
            self._write_group()

    def _write_group(self) -> None:
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if waiting:
            self._writer.write_table(pa.Table.from_batches(waiting))


def _array(kind: Kind, column: Sequence[Any]) -> Any:
    if kind == "time":
        return pa.array(column, pa.string()).cast(_TYPES[kind])
    return pa.array(column, _TYPES[kind])
