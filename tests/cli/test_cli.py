from panelur.cli import main


def test_demo(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    assert "PANIC" in capsys.readouterr().out
