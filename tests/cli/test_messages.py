import re
import time

from mpc_cc.cli import messages
from mpc_cc.mpc.counters import RoundRecord


def test_progress_says_only_what_is_new(monkeypatch):
    monkeypatch.setattr(messages, "LONGEST_PAUSE", 0.002)
    speaker, said = messages.Messages(), []
    monkeypatch.setattr(speaker, "notice", said.append)

    def listen(lines):
        deadline = time.monotonic() + 30
        while len(said) < lines and time.monotonic() < deadline:
            time.sleep(0.005)
        time.sleep(0.05)  # for many more pauses, with nothing new to say

    with speaker.progress():
        listen(1)
        for lines, (stage, cost) in enumerate([("search", 9), ("flip", 12), ("refine", 7)], 2):
            speaker.count_round(RoundRecord(stage, 0, 0, 0, 0, cost))
            listen(lines)
    assert [re.sub(r"^\d+ s, ", "", line) for line in said] == [
        "working",
        "past round 1 (search), best cost 9",
        "past round 2 (flip)",
        "past round 3 (refine), best cost 7",
    ]
