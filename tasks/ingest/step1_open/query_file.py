"""The rows of a query as a Parquet file, so that they can be kept like any other source file."""

import json
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from schemas.manifest import InputFile
from store.files import writing
from tasks.ingest.step1_open.files import SourceFile, look_at
from tasks.ingest.step1_open.typed import TypedBlock, parquet_block

QUERY = "(query)"  # stands in for a path among a source's files
ABOUT = b"ladderflow"


def write_rows(block: TypedBlock, record: InputFile, path: Path) -> SourceFile:
    """Write the rows as the text that was read. The file's metadata has the rest of the block."""
    about = {"names": block.names, "instants": sorted(block.instants), "input": record.model_dump()}
    # A query may give two columns one name, which a Parquet reader would refuse.
    names = [f"{k + 1} {name}" for k, name in enumerate(block.names)]
    schema = pa.schema([(name, pa.string()) for name in names], {ABOUT: json.dumps(about)})
    with writing(path), pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for batch in block.batches():
            writer.write_batch(pa.record_batch(batch.columns, schema=schema))
    return look_at(path, record.name)


def read_rows(file: SourceFile) -> tuple[TypedBlock, InputFile]:
    """The block and the record that `write_rows` was given."""
    about = json.loads(pq.read_schema(file.path).metadata[ABOUT])
    rows, record = parquet_block(file), InputFile(**about["input"])
    block = TypedBlock(
        where=record.name, names=about["names"], batches=rows.batches, size=rows.size
    )
    return replace(block, instants=frozenset(about["instants"])), record
