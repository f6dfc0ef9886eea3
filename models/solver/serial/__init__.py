"""The search that carries each serial's state, for fleets in which serials of a type differ."""
