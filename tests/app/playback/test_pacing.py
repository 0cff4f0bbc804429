from types import SimpleNamespace

from explorer.app.playback.pacing import FramePacer


def test_pages_slow_down_only_while_others_play(monkeypatch):
    crowd, now = FramePacer(), [0.0]
    monkeypatch.setattr(
        "explorer.app.playback.pacing.time", SimpleNamespace(monotonic=lambda: now[0])
    )
    assert [crowd.pace("a", 0), crowd.pace("a", 0)] == [0, 0]
    assert 0 < crowd.pace("b", 0) < crowd.pace("c", 0)
    assert crowd.pace("b", None) is None
    now[0] = 5.0  # The tab of c has closed without a word.
    assert crowd.pace("a", 0) == 0
