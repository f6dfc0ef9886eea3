"""The `rotable` command."""

import errno
import functools
import gc
from collections.abc import Callable
from dataclasses import asdict
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from expectations.findings import InputError
from rotable.cli import terminal
from rotable.cli.commands import user
from rotable.cli.commands.backup import backup, restore
from rotable.cli.commands.check import check
from rotable.cli.commands.event import event
from rotable.cli.commands.explain import explain
from rotable.cli.commands.fit import fit
from rotable.cli.commands.front import front
from rotable.cli.commands.init import init
from rotable.cli.commands.plan import demo, plan
from rotable.cli.commands.query import query
from rotable.cli.commands.replan import replan
from rotable.cli.commands.serve import serve
from rotable.cli.commands.simulate import simulate
from rotable.cli.commands.size import size
from rotable.cli.commands.solve import solve
from rotable.cli.commands.study import study
from rotable.cli.commands.today import today
from rotable.cli.commands.validate import validate
from rotable.cli.options import OverrideOptions
from rotable.cli.terminal import Exit
from tasks.services.starting import collect_garbage_less_often, keep_blas_to_one_thread

# In the order that --help lists them.
COMMANDS: list[Callable[..., None]] = [
    demo,
    init,
    validate,
    plan,
    serve,
    event,
    today,
    explain,
    solve,
    check,
    replan,
    front,
    study,
    size,
    fit,
    simulate,
    query,
    backup,
    restore,
]

_IN_FORCE = "the plan last published stays in force"
_AFTER_CTRL_C = {
    "plan": _IN_FORCE,
    "event": f"{_IN_FORCE}, and recorded events wait for the next run",
    "study": "the same command resumes the study",
}


class _PlainHelp:
    def get_params(self, context: Any) -> Any:
        """Typer would show `<bool>` after an option that takes no value."""
        parameters = super().get_params(context)  # type: ignore[misc]
        for each in parameters:
            if getattr(each, "is_flag", False):
                each.metavar = ""
        return parameters


class _Command(_PlainHelp, TyperCommand): ...


class _Group(_PlainHelp, TyperGroup): ...


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.say(f"rotable {version('rotable')}")
        raise typer.Exit


@app.callback()
def rotable(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plans which repairable component comes off which system when, and the workshop's schedule."""


def _explaining_failures(command: Callable[..., None]) -> Callable[..., None]:
    """What a user can mend gets a message. Only a fault of ours gets a traceback."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        def fail(status: Exit, messages: list[str], **details: object) -> NoReturn:
            for message in messages:
                terminal.error(message)
            if arguments.get("as_json"):
                terminal.print_json({"status": "error", "errors": messages, **details})
            raise typer.Exit(status)

        try:
            command(**arguments)
        except InputError as problem:
            for finding in problem.findings:
                if finding.severity != "error":
                    terminal.warn(finding)
            errors = [str(finding) for finding in problem.findings if finding.severity == "error"]
            fail(Exit.BAD_INPUT, errors, findings=[asdict(finding) for finding in problem.findings])
        except KeyboardInterrupt:
            after = _AFTER_CTRL_C.get(command.__name__)
            fail(Exit.INTERRUPTED, [f"interrupted; {after}" if after else "interrupted"])
        except BrokenPipeError:
            raise
        except OSError as problem:
            bad_path = problem.errno in (
                errno.ENOENT,
                errno.ENOTDIR,
                errno.EISDIR,
                errno.EEXIST,
                errno.EACCES,
            )
            message = f"{problem.filename}: {problem.strerror}" if problem.filename else str(problem)
            fail(Exit.BAD_INPUT if bad_path else Exit.FAULT, [message])

    return run


def _with_overrides(command: Callable[..., None]) -> Callable[..., None]:
    """Typer knows no `**overrides`, so it is shown a parameter for each."""
    own = dict(signature(command).parameters)
    if own.pop("overrides", None):
        for name, hint in OverrideOptions.__annotations__.items():
            own[name] = Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        vars(command)["__signature__"] = Signature(list(own.values()))
    return command


for _command in COMMANDS:
    app.command(cls=_Command)(_with_overrides(_explaining_failures(_command)))

_users = typer.Typer(cls=_Group, no_args_is_help=True, help="Say who may use the web page and its API.")
_users.command("add", cls=_Command)(_explaining_failures(user.add))
_users.command("list", cls=_Command)(_explaining_failures(user.list_users))
_users.command("remove", cls=_Command)(_explaining_failures(user.remove))
app.add_typer(_users, name="user")


def main() -> None:
    """The entry point."""
    terminal.tolerate_any_encoding()
    collect_garbage_less_often()
    keep_blas_to_one_thread()
    try:
        app(prog_name="rotable")
    finally:
        # Python would otherwise search all the libraries' objects for garbage as it exits.
        gc.freeze()
