"""`station init`."""

from station.settings import load_settings


def test_init_writes_a_preset_and_never_over_a_file(cli, tmp_path):
    name = 'O\'Brien "north" \\1'
    cli("init", "--preset", "slangkop", "--name", name, "--port", "socket://127.0.0.1:4001")
    settings = load_settings(tmp_path)
    assert (settings.name, settings.source.port, settings.analysis.method) == (
        name,
        "socket://127.0.0.1:4001",
        "csir",
    )
    assert settings.station.depth_m is None  # Slangkop's depth is not this station's
    assert "--force" in cli.refused("init")
    assert "kinnairds" in cli.refused("init", "--preset", "atlantis", "--force")
    assert load_settings(tmp_path).name == name
    assert cli.json("status", code=3)["state"] == "unknown"


def test_init_says_what_is_still_the_preset_s(station):
    said = station("init --force")
    assert "name, depth and position" in said and "--name" in said and "Set the port" in said
    said = station("init --force --name north --port ./tty")
    assert "preset" not in said and "port" not in said
