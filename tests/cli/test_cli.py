from panelur.cli import main


def test_demo(capsys):
    assert main(["demo"]) == 0
    assert "PANIC" in capsys.readouterr().out
