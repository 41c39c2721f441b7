"""TensorBoard event files, written directly: torch's writer is slow to import and needs a thread a run."""

import io
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary, SummaryMetadata
from tensorboard.plugins.hparams import metadata, plugin_data_pb2
from tensorboard.summary.writer.record_writer import RecordWriter


class Run:
    """One TensorBoard run. The file is open only while it is written, so a sweep can have thousands."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"events.out.tfevents.{int(time.time())}.seatgpu.{os.getpid()}"
        self._buffer = io.BytesIO()
        self._add(Event(file_version="brain.Event:2"))
        self._flushed = 0.0

    def scalars(self, step: int, values: Mapping[str, float]) -> None:
        summary = Summary(value=[Summary.Value(tag=tag, simple_value=value) for tag, value in values.items()])
        self._add(Event(step=step, summary=summary))
        if time.monotonic() - self._flushed > 1:
            self.flush()

    def hparams(self, values: Mapping[str, Any]) -> None:
        start = plugin_data_pb2.SessionStartInfo(start_time_secs=time.time())
        for name, value in values.items():
            if isinstance(value, bool):
                start.hparams[name].bool_value = value
            elif isinstance(value, int | float):
                start.hparams[name].number_value = value
            elif value is not None:
                start.hparams[name].string_value = str(value).encode(errors="replace").decode()
        content = plugin_data_pb2.HParamsPluginData(
            session_start_info=start, version=metadata.PLUGIN_DATA_VERSION
        )
        plugin = SummaryMetadata.PluginData(
            plugin_name=metadata.PLUGIN_NAME, content=content.SerializeToString()
        )
        entry = Summary.Value(
            tag=metadata.SESSION_START_INFO_TAG, metadata=SummaryMetadata(plugin_data=plugin)
        )
        self._add(Event(summary=Summary(value=[entry])))

    def image(self, tag: str, picture: Any) -> None:
        """Add a Pillow image."""
        png = io.BytesIO()
        picture.quantize(32, method=2).save(png, "PNG")  # the records' checksum is slow, so keep it small
        image = Summary.Image(
            height=picture.height, width=picture.width, colorspace=3, encoded_image_string=png.getvalue()
        )
        self._add(Event(summary=Summary(value=[Summary.Value(tag=tag, image=image)])))

    def flush(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.write(self._buffer.getvalue())
        self._buffer, self._flushed = io.BytesIO(), time.monotonic()

    def _add(self, event: Any) -> None:
        event.wall_time = time.time()
        RecordWriter(self._buffer).write(event.SerializeToString())
