from pathlib import Path
from typing import Annotated

import typer

from expectations.findings import InputError
from rotable.cli import options, terminal

NewFile = Annotated[Path, typer.Argument(dir_okay=False, metavar="FILE", help="The zip file to write.")]
SavedFile = Annotated[
    Path, typer.Argument(exists=True, dir_okay=False, metavar="FILE", help="What `rotable backup` wrote.")
]
AnyFolder = Annotated[
    Path, typer.Argument(file_okay=False, metavar="FOLDER", help="The fleet folder, which may be new.")
]


def backup(folder: options.Folder, file: NewFile, store: options.Store = None) -> None:
    """Save the store and the fleet's files in one zip file. It is safe while the fleet is served."""
    from data.store import Store
    from data.store.backup import write_backup

    if file.suffix != ".zip":
        raise typer.BadParameter(f"{file} does not end in .zip.", param_hint="FILE")
    with terminal.progress("Checking and saving the store"):
        last_run = write_backup(folder, Store(store or folder / "store"), file)
    terminal.say(f"{file} holds the fleet and its store, up to run {last_run}.")


def restore(folder: AnyFolder, file: SavedFile, store: options.Store = None) -> None:
    """Put the store back as a backup has it. It is safe while the fleet is served, and deletes nothing.

    The fleet's files and the users are put back only if they are lost."""
    from data.reports import DOCUMENTS
    from data.store import Store
    from data.store.backup import restore_backup
    from rotable.web.users import Users

    found = Store(store or folder / "store")
    try:
        # The backup's users would bring back tokens that have been ended since.
        Users(found.folder).all()
        keep_users = True
    except InputError:
        keep_users = False
    with terminal.progress("Checking and restoring the backup"):
        last_run, replaced = restore_backup(file, folder, found, DOCUMENTS, keep_users)
    terminal.say(f"The store is as it was after run {last_run}. Send any later events again.")
    terminal.say(f"What it held until now is in {replaced}")
    for warning in found.catch_up():
        terminal.warn(warning)
