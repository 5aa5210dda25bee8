"""Small recorded runs, and copies of their logs made with the stock `mcap` library."""

import re
from pathlib import Path

from mcap.reader import make_reader
from mcap.writer import Writer
from typer.testing import CliRunner

from ifco.tools.cli.app import app
from ifco.tools.log.recording import Recording
from ifco.tools.supervisor.run import local_crew, simulate


def record(path, scenario, processes=1, progress=None):
    drops = range(scenario.settings.drops)
    with Recording(path, scenario) as recording:
        return simulate(scenario, drops, local_crew(scenario, processes), recording, progress)


def cli(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def rewrite(source, target, data=None, metadata=None, schema=None, attachment=None, **options):
    """`data(topic, message)` gives a message's new bytes, or None to leave it out."""
    with open(source, "rb") as old, open(target, "wb") as new:
        reader, writer, channels = make_reader(old), Writer(new, chunk_size=50_000, **options), {}
        writer.start()
        for its_schema, channel, message in reader.iter_messages():
            payload = data(channel.topic, message) if data else message.data
            if payload is None:
                continue
            if channel.id not in channels:
                number = 0
                if its_schema:
                    text = schema(its_schema.data) if schema else its_schema.data
                    number = writer.register_schema(its_schema.name, its_schema.encoding, text)
                channels[channel.id] = writer.register_channel(channel.topic, "msgpack", number)
            time = message.log_time
            writer.add_message(channels[channel.id], time, payload, time, message.sequence)
        for entry in reader.iter_metadata():
            writer.add_metadata(entry.name, entry.metadata | (metadata or {}))
        for entry in reader.iter_attachments():
            contents = attachment(entry.data) if attachment else entry.data
            writer.add_attachment(0, 0, entry.name, entry.media_type, contents)
        writer.finish()
    return target


def documented_script(containing):
    page = (Path(__file__).parents[1] / "docs" / "recording.md").read_text(encoding="utf-8")
    [script] = [s for s in re.findall(r"```python\n(.*?)```", page, re.S) if containing in s]
    return script
