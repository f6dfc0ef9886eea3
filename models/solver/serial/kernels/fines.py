"""What the contracts charge for a chain's jobs. Each serial has its own terms for each repair option."""

from models.solver.kernels.jit import inlined
from models.solver.serial.kernels.records import SerialFleet, SerialPlan


@inlined
def _terms_of(fleet: SerialFleet, plan: SerialPlan, kind_number: int, choice: int) -> int:
    return fleet.serials[plan.part[0].serial].first_terms + choice - fleet.kinds[kind_number].first_option


@inlined
def _fine(fleet: SerialFleet, terms: int, deviation: int) -> float:
    return max(fleet.terms[terms].late * deviation, -fleet.terms[terms].early * deviation)


@inlined
def added_fine(fleet: SerialFleet, plan: SerialPlan, kind_number: int, choice: int, ready: int) -> float:
    """What a job at this option adds to the fines, if it is back in that step."""
    part, number = plan.part[0], _terms_of(fleet, plan, kind_number, choice)
    terms = fleet.terms[number]
    net, deviation = plan.nets[terms.net] * terms.netted, (ready - part.removed - terms.due) * part.owed
    return _fine(fleet, number, net + deviation) - _fine(fleet, number, net)


@inlined
def owe(fleet: SerialFleet, plan: SerialPlan, chain_number: int, choice: int, ready: int) -> None:
    """Charges a chain for such a job. Its serial's net moves with it."""
    chain, part, weights = plan.chains[chain_number], plan.part[0], plan.weights[0]
    fine = added_fine(fleet, plan, chain.kind, choice, ready)
    if weights.fines_are_costs:
        chain.cost += weights.cost * fine
    else:
        chain.term += fine
    terms = fleet.terms[_terms_of(fleet, plan, chain.kind, choice)]
    plan.nets[terms.net] += (ready - part.removed - terms.due) * part.owed * terms.netted
