"""The viewer's answers, as the page gets them."""

import base64
import json
import time
from pathlib import Path

import numpy as np

from ifco.tools.live.viewer.talk import Question, Talk

RELEASED = Path(__file__).parent / "released" / "2159519"


def unpacked(value):
    return np.frombuffer(base64.b64decode(value["float32"]), "<f4") if "float32" in value else value


def answer(source, **question):
    """Once the drop is read."""
    while source.showing(question.get("drop")).growing:
        time.sleep(0.01)
    text = json.dumps(Talk(source).answer(Question(**question)), allow_nan=False)
    return json.loads(text, object_hook=unpacked)
