"""Which upstream columns each price and quantity is worked out from."""

from typing import NamedTuple

from mce_pipeline.market.tables import TABLES


class Source(NamedTuple):
    stage: str
    column: str  # as table.column


Sources = list[Source]


def _of(stage: str, *columns: str) -> Sources:
    return [Source(stage, column) for column in columns]


def _offers(table: str) -> Sources:
    return _of("inputs", f"{table}.price", f"{table}.quantity_mw")


def _of_every_submission(column: str) -> Sources:
    submissions = [table for table in TABLES.values() if table.kind == "submission"]
    return [Source("inputs", f"{table.name}.{column}") for table in submissions]


def _carried(stage: str, *columns: str) -> dict[str, Sources]:
    """Returns the lineage of columns that come from the stage's columns of the same name."""
    return {column: _of(stage, column) for column in columns}


# Everything in a period is solved together. These are the inputs that bear on each figure most directly.
_NETWORK = _of("inputs", "lines.reactance_pu", "lines.resistance_pu", "lines.rating_forward_mw")
_ENERGY = _offers("energy_offers") + _offers("energy_bids") + _of("inputs", "demand.load_mw") + _NETWORK
_RESERVE = _offers("reserve_offers") + _of("inputs", "reserve_groups.effectiveness", "facilities.risk")
_REGULATION = _offers("regulation_offers") + _of("inputs", "requirements.requirement_mw")
_STORED = _of("inputs", "initial_conditions.start_soc", "storage.capacity_mwh")
_SOLVED = {
    "storage.end_soc": _offers("energy_offers") + _STORED,
    "nodes.energy_price": _ENERGY,
    "nodes.load_served_mw": _of("inputs", "demand.load_mw", "nodes.load_share"),
    "facilities.energy_mw": _ENERGY,
    "facilities.curtailed_mw": _offers("energy_bids"),
    "facilities.regulation_mw": _REGULATION,
    "periods.regulation_price": _REGULATION,
    "reserves.raw_reserve_mw": _RESERVE,
    "reserve_classes.price": _RESERVE,
    "lines.flow_mw": _NETWORK,
    "lines.loss_mw": _of("inputs", "lines.resistance_pu", "lines.fixed_loss_mw"),
}
_CAPPED = _of("cap", "periods.price_cap_active", "periods.threshold")
_RAW_PRICE = _of("corrected", "nodes.energy_price")
_WEIGHT = _of("corrected", "nodes.load_served_mw", "nodes.deficit_mw")

COLUMN_LINEAGE: dict[str, dict[str, Sources]] = {
    "inputs": _carried("staged", *(source.column for source in _ENERGY + _RESERVE + _REGULATION + _STORED)),
    "initial": _SOLVED,
    "corrected": _carried("initial", *_SOLVED),
    "counterfactual": {"nodes.energy_price": _ENERGY + _of("corrected", "facilities.curtailed_mw")},
    "reference": {
        "nodes.rnsp": _RAW_PRICE,
        "nodes.weight_mw": _WEIGHT,
        "periods.rusep": _RAW_PRICE + _WEIGHT,
    },
    "cusep": {
        "periods.cusep": _of("counterfactual", "nodes.energy_price") + _of("reference", "nodes.weight_mw")
    },
    "cap": {
        "periods.moving_average_price": _of("reference", "periods.rusep") + _of("inputs", "history.rusep"),
        "periods.threshold": _of("inputs", "day.parameters", "history.threshold"),
        "periods.price_cap_active": _of("reference", "periods.rusep")
        + _of("inputs", "day.parameters", "history.price_cap_active"),
    },
    "clamped": {
        "nodes.nsp": _RAW_PRICE + _CAPPED,
        "periods.usep": _RAW_PRICE + _of("reference", "nodes.weight_mw") + _CAPPED,
        "periods.regulation_price": _of("corrected", "periods.regulation_price") + _CAPPED,
        "periods.reference_regulation_price": _of("corrected", "periods.regulation_price"),
        "facilities.reference_mep": _RAW_PRICE + _of("corrected", "placements.share"),
        "reserve_classes.reference_price": _of("corrected", "reserve_classes.price"),
        "reserve_groups.reference_mrp": _of(
            "corrected", "reserve_classes.price", "reserve_group_blocks.effectiveness"
        ),
        "facilities.mep": _RAW_PRICE + _of("corrected", "placements.share") + _CAPPED,
        "reserve_classes.price": _of("corrected", "reserve_classes.price") + _CAPPED,
        "reserve_groups.mrp": _of("corrected", "reserve_classes.price", "reserve_group_blocks.effectiveness")
        + _CAPPED,
    },
    "outputs": {
        **_carried("corrected", "nodes.energy_price", "lines.flow_mw", "lines.loss_mw"),
        **_carried("corrected", "facilities.energy_mw", "facilities.regulation_mw"),
        **_carried("corrected", "facilities.curtailed_mw", "reserves.raw_reserve_mw"),
        **_carried("reference", "periods.rusep", "nodes.rnsp"),
        **_carried("cusep", "periods.cusep"),
        **_carried("cap", "periods.price_cap_active", "periods.moving_average_price"),
        **_carried("clamped", "periods.usep", "periods.regulation_price", "nodes.nsp", "facilities.mep"),
        **_carried("clamped", "reserve_classes.price", "reserve_groups.mrp"),
        **_carried("clamped", "periods.reference_regulation_price", "facilities.reference_mep"),
        **_carried("clamped", "reserve_classes.reference_price", "reserve_groups.reference_mrp"),
        **_carried("corrected", "storage.end_soc"),
        "periods.storage_mw": _of("corrected", "facilities.energy_mw"),
        "periods.lcp": _of("cusep", "periods.cusep")
        + _of("reference", "periods.rusep")
        + _of("corrected", "facilities.curtailed_mw", "periods.total_purchase_mw")
        + _of("inputs", "demand.regulatory_load_mwh"),
        "scheduled_blocks.scheduled_mw": _of("corrected", "blocks.scheduled_mw"),
        "scheduled_blocks.file": _of_every_submission("file"),
        "scheduled_blocks.row": _of_every_submission("row"),
    },
    "settlement": {
        "settlement_inputs.participant": _of("inputs", "facilities.participant"),
        "settlement_inputs.scheduled_mwh": _of("outputs", "facilities.energy_mw", "facilities.curtailed_mw")
        + _of("outputs", "facilities.regulation_mw", "reserves.raw_reserve_mw"),
        "settlement_inputs.price": _of("outputs", "periods.usep", "facilities.mep", "periods.lcp")
        + _of("outputs", "periods.regulation_price", "reserve_groups.mrp"),
        "settlement_inputs.provisional": _of("outputs", "periods.status"),
    },
}
