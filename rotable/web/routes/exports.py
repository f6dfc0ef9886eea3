"""The planner uploads a new export, puts the last one back, or calls for a new plan."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from expectations.findings import Finding, InputError, errors_in
from rotable.web.site import Posted, Visit, Visiting, needs
from tasks.services.exports import Upload, install_export, last_upload, put_back

router = APIRouter(prefix="/export", dependencies=[needs("planner")])

LONGEST_NAME = 200
"""In bytes, within what every file system takes."""


@router.get("")
def upload_form(visit: Visiting) -> Response:
    """Show the form, with the files that the last run read."""
    return _page(visit)


@router.post("")
def upload(visit: Visiting, form: Posted) -> Response:
    """Take an export, and have it planned at once."""
    with tempfile.TemporaryDirectory() as scratch:
        sent = [each for each in form.getlist("files") if isinstance(each, UploadFile) and each.filename]
        if not (paths := sorted({_save(each, Path(scratch)) for each in sent})):
            raise HTTPException(422, "Choose at least one file.")
        return _change_files(visit, install_export, paths, visit.user.name, "accept_loss" in form)


@router.post("/back")
def undo_upload(visit: Visiting, form: Posted) -> Response:
    """Put back what the last upload replaced, if that is still the upload which the form showed."""
    last = last_upload(visit.site.folder, visit.site.store.folder)
    if last is None or last.kept_in.name != form.get("upload"):
        detail = "The files have changed meanwhile, so nothing was put back."
        return visit.page("refusal", 409, detail=detail, outdated=True)
    return _change_files(visit, put_back, last, visit.user.name)


@router.post("/plan")
def plan_again(visit: Visiting, form: Posted) -> Response:
    """Ask for a planning run on the files as they are."""
    visit.site.inbox.call_for_a_plan()
    return RedirectResponse("/health", 303)


def _change_files(visit: Visit, change: Callable[..., Upload], *arguments: object) -> Response:
    site = visit.site
    try:
        installed = site.worker.call(change, site.folder, site.store.folder, *arguments)
    except InputError as refusal:
        return _page(visit, findings=refusal.findings)
    site.inbox.call_for_a_plan()
    return _page(visit, installed, installed.warnings)


def _page(visit: Visit, installed: Upload | None = None, findings: Sequence[Finding] = ()) -> Response:
    errors = errors_in(findings)
    return visit.page(
        "export",
        422 if errors else 200,
        inputs=visit.rows("inputs"),
        last=last_upload(visit.site.folder, visit.site.store.folder),
        installed=installed,
        findings=findings,
        only_a_loss=bool(errors) and all(each.check == "truncated" for each in errors),
    )


def _save(file: UploadFile, folder: Path) -> Path:
    name = file.filename or ""
    is_plain = name == PureWindowsPath(name).name and name.isprintable() and not name.startswith((".", "~"))
    if not is_plain or len(name.encode()) > LONGEST_NAME:
        raise HTTPException(422, f"{name!r} is not a plain name for a file.")
    with (folder / name).open("wb") as copy:
        shutil.copyfileobj(file.file, copy)
    return folder / name
