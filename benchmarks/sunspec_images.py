"""Recorded register images, read by Minga and by pysunspec2: the target is that no point differs.

    python benchmarks/sunspec_images.py FOLDER

Each JSON file maps a start address to the holding registers from there on. It is served on
loopback. Every point that Minga knows is compared, and so are the readings of a probe.
"""

import asyncio
import json
import math
import sys
from pathlib import Path

sys.path.pop(0)  # else the files in this folder hide the tests of the same names
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from equipment.sunspec_images import Image, Server
from minga.probe.asking import probe
from minga_agent.equipment.sunspec.discovery import discover, survey
from minga_agent.equipment.sunspec.readings import INVERTERS, METERS
from minga_model.connection import Connection
from minga_model.sunspec.layouts import LAYOUTS


def recorded(path):
    ((start, words),) = json.loads(path.read_text("utf-8")).items()
    image = Image({}, base=int(start))
    image.words = words
    return image


async def blocks_of(link):
    try:
        return (await survey(await discover(link, None)))[0]
    finally:
        await link.close()


def is_same(ours, theirs):
    if isinstance(ours, str):
        return ours == (theirs or "").strip()
    return ours is theirs if None in (ours, theirs) else math.isclose(ours, theirs)


def compare(path):
    with Server({1: recorded(path)}) as server:
        reading = probe(Connection(address=f"127.0.0.1:{server.port}")).reading
        blocks = asyncio.run(blocks_of(server.link()))
        other = SunSpecModbusClientDeviceTCP(1, "127.0.0.1", server.port)
        other.scan()
        other.close()
    points = {
        f"{number}.{name}": (
            block.text(name) if point.type == "string" else block[name],
            getattr(other.models[number][0], name).cvalue,
        )
        for number, block in blocks.items()
        for name, point in LAYOUTS[number].points.items()
    }
    model = next(other.models[it][0] for it in INVERTERS + METERS if it in other.models)
    probed = {
        "watts": (reading.watts, model.W.cvalue),
        "frequency": (reading.frequency, model.Hz.cvalue or None),
    }
    wrong = {name: pair for name, pair in (points | probed).items() if not is_same(*pair)}
    print(f"{path.name}: {probed}, {len(points)} points, differing: {wrong or 'none'}")
    return bool(wrong)


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*.json")) if len(sys.argv) == 2 else []
    if not paths:
        sys.exit("Give a folder that holds register images as JSON files.")
    sys.exit(sum(map(compare, paths)) > 0)
