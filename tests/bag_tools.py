"""Take bags apart and put them together with `rosbags` alone."""

from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from merging_sim.stored.bags.schema import typestore


def read_messages(path):
    with Reader(path) as reader:
        return [
            (one.topic, one.msgtype, stamp, bytes(data)) for one, stamp, data in reader.messages()
        ]


def write_bag(path, messages, storage="mcap", compression="none"):
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()])
    writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    with writer:
        kinds = dict(message[:2] for message in messages)
        links = {
            name: writer.add_connection(name, kind, typestore=typestore())
            for name, kind in kinds.items()
        }
        for topic, _, stamp, data in messages:
            writer.write(links[topic], stamp, data)
    return path
