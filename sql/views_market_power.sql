-- Who could have set the price: each seller's share of the energy offered, and its residual supply index.
-- scheduled_blocks has only the offers that entered the program, so a facility that is out has none there.
CREATE VIEW main.market_power AS
WITH facilities AS (
    SELECT trading_date, period, facility, sum(quantity_mw::DECIMAL(18, 3)) AS offered_mw
    FROM main.scheduled_blocks
    WHERE service = 'energy' AND quantity_mw > 0 -- a negative block charges a battery, and is no supply
    GROUP BY ALL
),
owners AS (
    SELECT trading_date, period, facility, participant
    FROM main.settlement_inputs
    WHERE product = 'energy'
),
-- Facilities with no participant each stand alone. Taken together they would pass for one large seller.
sellers AS (
    SELECT
        trading_date,
        period,
        coalesce(owners.participant, facility) AS participant,
        owners.participant IS NULL AS unowned,
        sum(offered_mw) AS offered_mw
    FROM facilities
    LEFT JOIN owners USING (trading_date, period, facility)
    GROUP BY ALL
),
with_totals AS (
    SELECT
        sellers.*,
        sum(offered_mw) OVER (PARTITION BY trading_date, period) AS total_offered_mw,
        total_purchase_mw::DECIMAL(18, 3) AS demand_mw,
        revision
    FROM sellers
    JOIN main.periods USING (trading_date, period)
)
SELECT
    trading_date,
    period,
    participant,
    offered_mw::DOUBLE AS offered_mw,
    with_totals.offered_mw / with_totals.total_offered_mw AS share,
    (with_totals.total_offered_mw - with_totals.offered_mw) / nullif(with_totals.demand_mw, 0) AS rsi,
    coalesce(rsi < 1, false) AS pivotal,
    total_offered_mw::DOUBLE AS total_offered_mw,
    demand_mw::DOUBLE AS demand_mw,
    unowned,
    revision
FROM with_totals;
