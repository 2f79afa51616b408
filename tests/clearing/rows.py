"""Short ways to write the rows of a tiny market."""


def facility(name, node="A", kind="generator", max_mw=1000.0, **more):
    return {"facility": name, "kind": kind, "node": node, "max_mw": max_mw, **more}


def block(name, price, quantity_mw, number=1, **more):
    return {
        "facility": name,
        "block": number,
        "price": float(price),
        "quantity_mw": float(quantity_mw),
        **more,
    }


def line(name, start, end, rating_mw=1000.0, **more):
    ends = {"line": name, "from_node": start, "to_node": end}
    return {**ends, "reactance_pu": 0.1, "rating_forward_mw": rating_mw, **more}


def start(name, mw):
    return {"facility": name, "period": 1, "start_mw": mw}


def ramps(mw_per_min):
    return {"ramp_up_mw_per_min": mw_per_min, "ramp_down_mw_per_min": mw_per_min}


def reserve_tables(reserve_class, offers, **provider):
    """One fully effective group. `provider` holds further columns by facility."""
    in_class = {"reserve_class": reserve_class}
    names = dict.fromkeys(offer["facility"] for offer in offers)
    return {
        "reserve_groups": [{**in_class, "reserve_group": "X", "block": 1, "effectiveness": 1.0}],
        "reserve_providers": [
            {**in_class, "facility": name, "reserve_group": "X", **provider.get(name, {})} for name in names
        ],
        "reserve_offers": [offer | in_class for offer in offers],
    }


def needs(reserve_class, mw, **more):
    return {"reserve": {reserve_class: {"minimum_risk_mw": mw, **more}}}
