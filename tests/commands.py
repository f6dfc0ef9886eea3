from typer.testing import CliRunner

from rotable.cli import app


def run(*arguments):
    """Runs `rotable` in this process. The result has .exit_code, .stdout and .stderr."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
