"""What a change of pins would do to the plan in force, and making that change."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.atomic_files import staged
from data.checkpoint.checksums import checksum
from data.checkpoint.losses import is_accepted
from data.checkpoint.schema import Checkpoint
from data.events.inbox import Inbox
from data.events.pins import DatedPin, changed, read_pins, write_pins
from data.own_files import PRIVATE
from data.results import PlanTables
from data.store import Store, rows
from expectations.findings import InputError, error
from tasks.services.context import ReplanContext, Request, replan_context
from tasks.services.reconciling import reconcile_fleet
from tasks.services.replan import Update, limits_for_events, update_plan

SHOWN = ("plan_changes", "violations")
PREVIEWS = PRIVATE / "previews"
ACCEPTED = "accepted"
MOST_PREVIEWS = 20
"""So many wait for an answer at once. An older one must be asked for again."""


class StalePreview(InputError):
    """The plan or its pins are no longer those that a preview began from."""


class Preview(NamedTuple):
    """The plan with a change of pins, beside the plan without it."""

    before: PlanTables
    """This is the plan after the same search without the change, so the difference is the change's own."""
    after: PlanTables | None
    obstacles: list[str]
    """These say why a pin cannot be kept. There is then no plan `after`, and nothing to accept."""
    other_saving: float = 0.0
    """By so much `before` beats the plan in force, for reasons that have nothing to do with the change."""
    token: str | None = None


class _Offer(BaseModel):
    """A previewed plan, with checksums of the checkpoint and the pins that it began from."""

    follows: str
    pins_before: str
    checkpoint: Checkpoint


def stored_request(store: Store) -> Request:
    """Return what a reschedule would start from, read without the store's lock."""
    if not store.edition():
        return Request()
    with store.read(only_recent=True) as connection:
        if rows.current_summary(connection) is None:
            return Request()
        checkpoint_json, events = rows.checkpoint(connection), rows.events(connection).to_dicts()
    return Request(checkpoint_json, events, reschedule=True, pins=read_pins(store.folder))


def preview_pins(folder: Path, store: Path, changes: Sequence[DatedPin]) -> Preview:
    """Plan with the changes, and keep that plan aside for `accept_pins`. Nothing is published."""
    fleet = load_fleet(folder)
    request, in_force = stored_request(Store(store)), Store(store).current()
    assert in_force is not None
    unchanged = replan_context(fleet, replace(request, accept_loss=is_accepted(store, fleet)))
    changes = [pin._replace(made=pin.made or unchanged.now) for pin in changes]
    since = unchanged.base.origins.register.start_of(1)
    not_over = (pin for pin in request.pins if (pin.until or pin.date) >= since)
    context = replace(unchanged, pins=changed(not_over, changes))
    wanted = {pin.id for pin in changes if pin.rule}
    lapsed = [each.row for each in reconcile_fleet(context).pins if each.lapsed and each.row["id"] in wanted]
    if lapsed:
        return Preview(PlanTables(in_force.summary, {}), None, [row["message"] for row in lapsed])

    after = _planned(context)
    assert after.tables is not None
    baseline = _planned(unchanged, [pin.type for pin in changes]).tables if after.replanned else None
    before = (baseline or in_force).summary
    saved = baseline is not None and not baseline["plan_changes"].is_empty()
    other_saving = max(in_force.summary["objective"] - before["objective"], 0.0) if saved else 0.0
    offer = _Offer(
        follows=checksum(request.checkpoint_json),
        pins_before=checksum(request.pins),
        checkpoint=Checkpoint.model_validate_json(after.checkpoint_json),
    )
    shown = PlanTables(after.tables.summary, {name: after.tables[name] for name in SHOWN})
    return Preview(PlanTables(before, {}), shown, [], other_saving, _kept_aside(store, offer))


def accept_pins(store: Path, token: str) -> Path:
    """Keep a preview's pins, and return the delivery that calls for its plan to be published.

    It raises StalePreview if another plan was published, or other pins accepted, since the preview."""
    offers = {path.stem: path for path in (store / PREVIEWS).glob("*.json")}
    offer = _read(offers[token]) if token in offers else None
    request = stored_request(Store(store))
    present = checksum(request.checkpoint_json), checksum(request.pins)
    if offer is None or (offer.follows, offer.pins_before) != present:
        message = "is out of date, since the plan or its pins have changed; preview the change again"
        raise StalePreview([error("the preview", message, "preview")])
    offers[token].replace(store / PREVIEWS / ACCEPTED)
    write_pins(store, offer.checkpoint.page_pins)
    return Inbox(store).put([])


def accepted_plan(store: Path, checkpoint_json: str | None) -> Checkpoint | None:
    """Return the previewed plan that was last accepted, if it began from the plan that is in force."""
    offer = _read(store / PREVIEWS / ACCEPTED)
    return offer.checkpoint if offer and offer.follows == checksum(checkpoint_json) else None


def _planned(context: ReplanContext, reconsider: Sequence[str] = ()) -> Update:
    params = limits_for_events(context, Overrides().solve_params(context.base.fleet))
    return update_plan(context, params, always_publish=True, reconsider=reconsider)


def _kept_aside(store: Path, offer: _Offer) -> str:
    text = offer.model_dump_json(exclude_defaults=True)
    token = checksum(text)[:16]
    with staged(store / PREVIEWS) as scratch:
        (scratch / f"{token}.json").write_text(text, encoding="utf-8")
    for old in sorted((store / PREVIEWS).glob("*.json"), key=lambda path: path.stat().st_mtime)[
        :-MOST_PREVIEWS
    ]:
        old.unlink(missing_ok=True)
    return token


def _read(path: Path) -> _Offer | None:
    """Without it the plan is simply made again, so a missing or damaged file stops nothing."""
    try:
        return _Offer.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
