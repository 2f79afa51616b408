"""Re-priced and withdrawn offers and bids. Each change returns what it did, in words."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from mce_pipeline.intake.scenario.changes import OfferChange, Reprice, Withdraw
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, registered
from mce_pipeline.market.rounding import half_up
from mce_pipeline.market.wording import counted, listed

_NO_MW = 1e-9
_CHOSEN = pl.col("chosen")
_PRICE = pl.col("price")
_MW = pl.col("quantity_mw")
_OFFER = ("period", "facility")


@dataclass(frozen=True)
class Service:
    name: str
    table: str
    rows: pl.Expr  # its own, among the table's
    price_min: float  # the limits that a submission has to keep
    price_max: float
    sign: int = 1  # of its blocks' quantities


class _ChosenBlocks(NamedTuple):
    service: Service
    offers: pl.DataFrame  # the service's table, with `chosen` true on the blocks that the change means
    whose: str  # in words


def services(day: WorkingCopy) -> dict[str, Service]:
    parameters = day.parameters
    regulation = parameters.regulation
    energy_limits = (-parameters.voll, parameters.energy.price_max)
    every = pl.lit(True)
    found = [
        Service("energy", "energy_offers", every, *energy_limits),
        Service("charging", "energy_offers", every, *energy_limits, sign=-1),
        Service("bid", "energy_bids", every, *energy_limits),
        Service("regulation", "regulation_offers", every, regulation.price_min, regulation.price_max),
        *(
            Service(name, "reserve_offers", pl.col("reserve_class") == name, each.price_min, each.price_max)
            for name, each in parameters.reserve.items()
        ),
    ]
    return {service.name: service for service in found}


def reprice(day: WorkingCopy, change: Reprice) -> str:
    """Re-prices blocks. A rejection is an error, since no standing offer may quietly take its place."""
    service, offers, whose = _chosen(day, change)
    if change.price is not None:
        price = pl.lit(change.price)
        how = f"priced at {change.price:,g}"
    elif change.factor is not None:
        price = _PRICE * change.factor
        how = f"priced at {change.factor:g} times the offer"
    else:
        price = _PRICE + change.add
        how = f"moved in price by {change.add:+,g}"
    if change.clip:
        price = price.clip(service.price_min, service.price_max)
    prices = half_up(offers.with_columns(price=price)["price"], 2)
    offers = day.altered(offers, _CHOSEN, price=pl.lit(prices))
    _require_acceptable(offers.filter(service.rows), service)
    day.tables[service.table] = offers.drop("chosen")
    return f"{_count_chosen(offers, service)} of {whose}: {how}"


def _count_chosen(offers: pl.DataFrame, service: Service) -> str:
    return counted(int(offers["chosen"].sum()), f"{service.name} block")


def withdraw(day: WorkingCopy, change: Withdraw) -> str:
    service, offers, whose = _chosen(day, change)
    if change.mw is None:
        # The empty blocks of an offer go with the last of its others.
        key = [*_OFFER, service.rows] if service.table == "reserve_offers" else _OFFER
        whole = _CHOSEN.any().over(key) & (_CHOSEN | (_MW == 0)).all().over(key)
        left = offers.filter(~(_CHOSEN | whole))
        done = f"{_count_chosen(offers, service)} of {whose}: withdrawn"
    else:
        left = _less(day, offers, change.mw, dearest_first=change.first == "dearest")
        what = "bids" if service.name == "bid" else service.name
        done = f"{change.mw:,g} MW of {what} from {whose} is withdrawn, {change.first} first,"
    if service.table == "energy_bids":
        left = _with_total_load_lowered(offers, left)
    if service.table == "energy_offers":
        bare = set(day.periods) - set(left["period"])
        if bare:
            raise UnworkableError(f"It leaves no energy offer in period {min(bare)}")
    day.tables[service.table] = left.select(day.tables[service.table].columns)
    return done


def _with_total_load_lowered(bids: pl.DataFrame, left: pl.DataFrame) -> pl.DataFrame:
    """Lowers total load by what is withdrawn, so the load outside the bid stays (D.23.5)."""
    before = bids.group_by(_OFFER).agg(before_mw=_MW.sum())
    gone_mw = (pl.col("before_mw") - _MW.sum().over(_OFFER)).round(9)
    left = left.join(before, on=_OFFER, how="left", maintain_order="left")
    return left.with_columns((pl.col("total_load_mw") - gone_mw).clip(0))


def _less(day: WorkingCopy, offers: pl.DataFrame, mw: float, *, dearest_first: bool) -> pl.DataFrame:
    """Takes `mw` off the chosen blocks. Those at the price where that ends give up equal shares."""
    levels = offers.filter(_CHOSEN).group_by("period", "price").agg(level_mw=_MW.abs().sum())
    levels = levels.sort("period", "price", descending=[False, dearest_first])
    offered = dict(levels.group_by("period").agg(pl.sum("level_mw")).iter_rows())
    for period in day.periods:
        offered_mw = offered.get(period, 0.0)
        if offered_mw < mw - 1e-6:
            raise UnworkableError(f"Only {offered_mw:,g} MW of such blocks is on offer in period {period}")
    beyond_mw = pl.col("level_mw").cum_sum().over("period") - mw
    kept = levels.select("period", "price", kept=(beyond_mw / pl.col("level_mw")).clip(0, 1))
    offers = offers.join(kept, on=["period", "price"], how="left", maintain_order="left")
    cut = _CHOSEN & (_MW.abs() * (1 - pl.col("kept")) > _NO_MW)
    offers = offers.with_columns(cut=cut)
    offers = day.altered(offers, pl.col("cut"), quantity_mw=(_MW * pl.col("kept")).round(9))
    return offers.filter(~pl.col("cut") | (_MW.abs() > _NO_MW))


def _chosen(day: WorkingCopy, change: OfferChange) -> _ChosenBlocks:
    known = services(day)
    known.setdefault("bids", known["bid"])
    service = known[registered([change.service], known, "service")[0]]
    offers = day.tables[service.table]
    conditions = [service.rows, day.in_periods, _MW * service.sign > 0, pl.col("in_service")]
    if change.block is not None:
        conditions.append(pl.col("block").is_in(change.block))
    if change.priced_above is not None:
        conditions.append(pl.col("price") > change.priced_above)
    if change.priced_below is not None:
        conditions.append(pl.col("price") < change.priced_below)
    owners = _owners(day, change)
    if owners:
        conditions.append(pl.col("facility").is_in([each for held in owners.values() for each in held]))
    marked = _with_service_state(day, offers).with_columns(chosen=pl.all_horizontal(conditions))
    offering = set(marked.filter(_CHOSEN)["facility"])
    idle = [name for name, held in owners.items() if offering.isdisjoint(held)]
    if idle or not offering:
        who = idle[0] if idle else "a facility"
        raise UnworkableError(f"It matches no {service.name} block that {who} offers while in service")
    return _ChosenBlocks(service, marked.drop("in_service"), listed(owners) or "all facilities")


def _owners(day: WorkingCopy, change: OfferChange) -> dict[str, list[str]]:
    """Returns the facilities of each facility or participant that the change names."""
    facilities = day.tables["facilities"]
    owners = {}
    for column, names in (("facility", change.facility), ("participant", change.participant)):
        for name in registered(names or [], facilities[column], column):
            owners[name] = facilities.filter(pl.col(column) == name)["facility"].to_list()
    if change.facility and change.participant:
        raise UnworkableError("Give facility or participant, not both")
    return owners


def _with_service_state(day: WorkingCopy, offers: pl.DataFrame) -> pl.DataFrame:
    """Adds `in_service`: false for a facility that is out or has no unit left, whose offer is no supply."""
    outages = day.tables["outages"]
    units = day.tables["facility_nodes"].filter(pl.col("proportion") > 0)
    units = units.select("facility", element="unit", units=pl.len().over("facility"))
    lost = outages.join(units, on="element").filter(pl.len().over("period", "facility") == pl.col("units"))
    out = pl.concat([outages.select("period", facility="element"), lost.select("period", "facility")])
    out = out.unique().with_columns(in_service=False)
    marked = offers.join(out, on=["period", "facility"], how="left", maintain_order="left")
    return marked.with_columns(pl.col("in_service").fill_null(True))


def _require_acceptable(offers: pl.DataFrame, service: Service) -> None:
    live = offers.filter(_MW != 0).sort("period", "facility", "block")
    live = live.with_columns(before=_PRICE.shift().over("period", "facility"))
    limits = f"outside the limits of {service.price_min:,g} to {service.price_max:,g}"
    is_outside = ~_PRICE.is_between(service.price_min, service.price_max)
    rules = {f"{limits}. With clip = true it would stop at the limit": _CHOSEN & is_outside}
    before = "the block before it, at {before:,.2f}"
    if service.table == "energy_bids":
        rules[f"above {before}. A bid's prices must not rise"] = pl.col("before") < _PRICE
    else:
        rules[f"below {before}. An offer's prices must not fall"] = pl.col("before") > _PRICE
    for rule, broken in rules.items():
        for row in live.filter(broken).head(1).iter_rows(named=True):
            block = f"Block {row['block']} of {row['facility']} in period {row['period']}"
            raise UnworkableError(f"{block} would be at {row['price']:,.2f}, {rule.format(**row)}")
