"""Where each component may be now. Until work is confirmed, its components may be on either side of it."""

from rotable.web.site import Row, Visit


def open_repairs(visit: Visit) -> list[Row]:
    """Return the repairs that were to start by now, and that nothing shows to have ended before today."""
    return visit.rows("open_repairs", step=visit.plan["step"])


def whereabouts(visit: Visit) -> list[Row]:
    """Return a row for each component and each state that it may be in, with a `doubt` if it may not."""

    def read() -> list[Row]:
        rows = list(visit.rows("whereabouts", step=visit.plan["step"]))
        for repair in open_repairs(visit):
            if repair["finished_by"]:
                continue
            component = {"type": repair["type"], "serial": repair["serial"], "position": None}
            doubt = None if repair["has_started"] else "start not confirmed"
            rows.append(component | {"state": "in_repair", "place": repair["workshop"], "doubt": doubt})
            if doubt and repair["is_earlier"]:
                rows.append(component | {"state": "waiting", "place": None, "doubt": doubt})
        return rows

    return visit.remembered(("every whereabouts", visit.plan["step"]), read)
